/* The Python face of the kernel. It checks the arrays' shapes, picks a build and drops the GIL.
 * The classes of this package are its only callers, and prepare its arguments. */
#include <Python.h>
#include <string.h>
#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

#include "kernel.h"
#include "labellings.h"

/* Those that this CPU and operating system can run, fastest first. */
static const Variant *variants[3];
static int variant_count;

static void find_variants(void) {
    variant_count = 0;
#if defined(__x86_64__)
    const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    if (avx2 && __builtin_cpu_supports("avx512f"))
        variants[variant_count++] = &variant_avx512;
    if (avx2)
        variants[variant_count++] = &variant_avx2;
#endif
    variants[variant_count++] = &variant_baseline;
}

/* x86 takes a hundred cycles over a subnormal number, and converging entries pass through them. */
#if defined(__x86_64__)
enum { FLUSH_SUBNORMALS = 0x8040 };
#define WITHOUT_SUBNORMALS(statement)                                                              \
    do {                                                                                           \
        const unsigned mode = _mm_getcsr();                                                        \
        _mm_setcsr(mode | FLUSH_SUBNORMALS);                                                       \
        statement;                                                                                 \
        _mm_setcsr(mode);                                                                          \
    } while (0)
#else
#define WITHOUT_SUBNORMALS(statement) statement
#endif

/* The arguments of one call. After a failure, the functions below only pass it on. */
typedef struct {
    /* What every statistic is given. */
    const char *instruction_set;
    Py_ssize_t m, width;
    PyObject *small, *out;

    Py_buffer views[6];
    int used;
    bool failed;
} Call;

typedef struct {
    void *data;
    index_t rows, columns;
} Matrix;

static bool require(Call *call, bool condition, const char *message) {
    if (!condition && !call->failed) {
        PyErr_SetString(PyExc_ValueError, message);
        call->failed = true;
    }
    return !call->failed;
}

/* A C-contiguous matrix of the given struct format. A vector counts as one column. */
static Matrix borrow(Call *call, PyObject *array, const char *format, int flags) {
    Py_buffer *view = &call->views[call->used];
    if (call->failed ||
        PyObject_GetBuffer(array, view, flags | PyBUF_C_CONTIGUOUS | PyBUF_FORMAT)) {
        call->failed = true;
        return (Matrix){0};
    }
    call->used++;
    const bool fits = (view->ndim == 1 || view->ndim == 2) && strcmp(view->format, format) == 0;
    if (!require(call, fits, "an array has the wrong type or number of dimensions"))
        return (Matrix){0};
    return (Matrix){view->buf, view->shape[0], view->ndim == 2 ? view->shape[1] : 1};
}

static Matrix borrow_padded(Call *call, PyObject *array, const char *format, index_t rows,
                            index_t width) {
    const Matrix matrix = borrow(call, array, format, 0);
    const bool padded = width >= 1 && matrix.columns >= width && matrix.columns % PADDING == 0;
    require(call, matrix.rows == rows && padded, "a matrix has the wrong shape or padding");
    return matrix;
}

static void *borrow_vector(Call *call, PyObject *array, const char *format, index_t length) {
    const Matrix vector = borrow(call, array, format, 0);
    require(call, vector.rows * vector.columns == length, "a vector has the wrong length");
    return vector.data;
}

static Labellings borrow_labellings(Call *call) {
    const Matrix labels = borrow(call, call->small, "?", 0);
    const bool possible = 2 <= call->m && call->m <= labels.columns / 2;
    require(call, possible, "the smaller group has an impossible size");
    return (Labellings){labels.data, labels.rows, labels.columns, call->m};
}

static Matrix borrow_output(Call *call, Labellings labellings) {
    const Matrix out = borrow(call, call->out, "d", PyBUF_WRITABLE);
    require(call, out.rows == labellings.count && out.columns >= 1, "out has the wrong shape");
    return out;
}

static const Variant *chosen_variant(Call *call) {
    for (int i = 0; i < variant_count; i++)
        if (strcmp(variants[i]->name, call->instruction_set) == 0)
            return variants[i];
    require(call, false, "this CPU cannot run that instruction set");
    return NULL;
}

static PyObject *finish(Call *call) {
    while (call->used)
        PyBuffer_Release(&call->views[--call->used]);
    return call->failed ? NULL : Py_NewRef(Py_None);
}

/* Run one function of the chosen build, unless the arguments were refused. */
#define RUN(call, function, task)                                                                  \
    do {                                                                                           \
        const Variant *variant = chosen_variant(call);                                             \
        if ((call)->failed)                                                                        \
            break;                                                                                 \
        PyThreadState *thread = PyEval_SaveThread();                                               \
        WITHOUT_SUBNORMALS((call)->failed = !variant->function(task));                             \
        PyEval_RestoreThread(thread);                                                              \
        if ((call)->failed)                                                                        \
            PyErr_NoMemory();                                                                      \
    } while (0)

/* A statistic's arguments are (instruction_set, m, width, its own..., small, out). */
#define PARSE(args, call, format, ...)                                                             \
    PyArg_ParseTuple(args, "snn" format "OO", &(call)->instruction_set, &(call)->m,                \
                     &(call)->width, __VA_ARGS__, &(call)->small, &(call)->out)

static SpectraTask spectra_task(Call *call, PyObject *floors, bool may_share) {
    SpectraTask task = {
        .labellings = borrow_labellings(call), .width = call->width, .may_share = may_share};
    const Matrix output = borrow_output(call, task.labellings);
    task.out = output.data, task.kept = output.columns;
    task.floors = borrow_vector(call, floors, "d", task.labellings.n);
    return task;
}

static PyObject *covariance_spectra(PyObject *Py_UNUSED(module), PyObject *args) {
    Call call = {0};
    PyObject *scores, *totals, *floors;
    int may_share;
    if (!PARSE(args, &call, "OOOp", &scores, &totals, &floors, &may_share))
        return NULL;
    SpectraTask task = spectra_task(&call, floors, may_share);
    const Matrix data = borrow_padded(&call, scores, "f", task.labellings.n, task.width);
    task.scores = data.data, task.stride = data.columns;
    task.totals = borrow_vector(&call, totals, "f", task.width);
    RUN(&call, spectra, &task);
    return finish(&call);
}

static PyObject *correlation_spectra(PyObject *Py_UNUSED(module), PyObject *args) {
    Call call = {0};
    PyObject *rows, *scores, *totals, *floors;
    float scale;
    int may_share;
    if (!PARSE(args, &call, "OOOfOp", &rows, &scores, &totals, &scale, &floors, &may_share))
        return NULL;
    SpectraTask task = spectra_task(&call, floors, may_share);
    const Matrix data = borrow_padded(&call, rows, "d", task.labellings.n, task.width);
    task.rows = data.data, task.stride = data.columns, task.scale = scale;
    if (task.width <= task.labellings.n - 2) {
        task.scores = borrow_vector(&call, scores, "f", task.labellings.n * task.stride);
        task.totals = borrow_vector(&call, totals, "f", task.width * task.stride);
    }
    RUN(&call, spectra, &task);
    return finish(&call);
}

static PyObject *weighted_spectra(PyObject *Py_UNUSED(module), PyObject *args) {
    Call call = {0};
    PyObject *scores, *totals, *weights;
    if (!PyArg_ParseTuple(args, "snOOOO", &call.instruction_set, &call.width, &scores, &totals,
                          &weights, &call.out))
        return NULL;
    const Matrix given = borrow(&call, weights, "f", 0);
    SpectraTask task = {.labellings = {.count = given.rows, .n = given.columns},
                        .width = call.width,
                        .weights = given.data};
    const Matrix output = borrow_output(&call, task.labellings);
    task.out = output.data, task.kept = output.columns;
    const Matrix data = borrow_padded(&call, scores, "f", task.labellings.n, task.width);
    task.scores = data.data, task.stride = data.columns;
    task.totals = borrow_vector(&call, totals, "f", task.width * task.stride);
    RUN(&call, spectra, &task);
    return finish(&call);
}

static PyObject *clx(PyObject *Py_UNUSED(module), PyObject *args) {
    Call call = {0};
    ClxTask task;
    PyObject *standard, *columns;
    if (!PARSE(args, &call, "OOdd", &standard, &columns, &task.floor, &task.ceiling))
        return NULL;
    task.labellings = borrow_labellings(&call), task.width = call.width;
    task.out = borrow_output(&call, task.labellings).data;
    const Matrix data = borrow_padded(&call, standard, "f", task.labellings.n, task.width);
    task.standard = data.data, task.stride = data.columns;
    const Matrix transposed = borrow_padded(&call, columns, "d", task.width, task.labellings.n);
    task.columns = transposed.data, task.column_stride = transposed.columns;
    RUN(&call, clx, &task);
    return finish(&call);
}

static float *borrow_form(Call *call, PyObject *array, const SuperdiagonalsTask *task) {
    const index_t n = task->labellings.n, m = task->labellings.m;
    const Matrix form = borrow(call, array, "f", PyBUF_WRITABLE);
    require(call, n == 2 * m && task->kept >= 1, "a form needs groups of one size");
    const bool fits = form.rows == n * n + round_up(task->width, PADDING) + 1 &&
                      form.columns == round_up(task->kept, PADDING);
    require(call, fits, "form has the wrong shape");
    return form.data;
}

static PyObject *superdiagonals(PyObject *Py_UNUSED(module), PyObject *args) {
    Call call = {0};
    PyObject *rows, *form;
    int in_float64;
    if (!PARSE(args, &call, "OpO", &rows, &in_float64, &form))
        return NULL;
    SuperdiagonalsTask task = {.labellings = borrow_labellings(&call), .width = call.width};
    const Matrix output = borrow_output(&call, task.labellings);
    task.out = output.data, task.kept = output.columns;
    const Matrix data = borrow_padded(&call, rows, "d", task.labellings.n, task.width);
    task.rows = data.data, task.stride = data.columns, task.in_float64 = in_float64;
    task.form = form == Py_None ? NULL : borrow_form(&call, form, &task);
    RUN(&call, superdiagonals, &task);
    return finish(&call);
}

static PyObject *superdiagonal_form(PyObject *Py_UNUSED(module), PyObject *args) {
    Call call = {0};
    PyObject *rows, *form;
    Py_ssize_t kept;
    if (!PyArg_ParseTuple(args, "snnOnO", &call.instruction_set, &call.m, &call.width, &rows, &kept,
                          &form))
        return NULL;
    SuperdiagonalsTask task = {
        .labellings = {.n = 2 * call.m, .m = call.m}, .width = call.width, .kept = kept};
    const Matrix data = borrow_padded(&call, rows, "d", task.labellings.n, task.width);
    task.rows = data.data, task.stride = data.columns, task.form = borrow_form(&call, form, &task);
    RUN(&call, superdiagonal_form, &task);
    return finish(&call);
}

static PyObject *draw_subsets(PyObject *Py_UNUSED(module), PyObject *args) {
    unsigned long long key, start;
    Py_ssize_t size;
    PyObject *out;
    if (!PyArg_ParseTuple(args, "KKnO", &key, &start, &size, &out))
        return NULL;
    Call call = {0};
    const Matrix chosen = borrow(&call, out, "?", PyBUF_WRITABLE);
    if (require(&call, 0 <= size && size <= chosen.columns, "the subset has an impossible size")) {
        PyThreadState *thread = PyEval_SaveThread();
        for (index_t row = 0; row < chosen.rows; row++)
            draw_subset((uint8_t *)chosen.data + row * chosen.columns, chosen.columns, size, key,
                        start + row);
        PyEval_RestoreThread(thread);
    }
    return finish(&call);
}

static PyObject *instruction_sets(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(args)) {
    PyObject *names = PyTuple_New(variant_count);
    for (int i = 0; names && i < variant_count; i++) {
        PyObject *name = PyUnicode_FromString(variants[i]->name);
        if (!name || PyTuple_SetItem(names, i, name))
            Py_CLEAR(names);
    }
    return names;
}

static PyMethodDef methods[] = {
    {"covariance_spectra", covariance_spectra, METH_VARARGS,
     "(instruction_set, m, width, scores, totals, floors, may_share, small, out)"},
    {"correlation_spectra", correlation_spectra, METH_VARARGS,
     "(instruction_set, m, width, rows, scores, totals, scale, floors, may_share, small, out)"},
    {"weighted_spectra", weighted_spectra, METH_VARARGS,
     "(instruction_set, width, scores, totals, weights, out)"},
    {"clx", clx, METH_VARARGS,
     "(instruction_set, m, width, standard, columns, floor, ceiling, small, out)"},
    {"superdiagonals", superdiagonals, METH_VARARGS,
     "(instruction_set, m, width, rows, in_float64, form, small, out)"},
    {"superdiagonal_form", superdiagonal_form, METH_VARARGS,
     "(instruction_set, m, width, rows, kept, form)"},
    {"draw_subsets", draw_subsets, METH_VARARGS, "(key, start, size, out)"},
    {"instruction_sets", instruction_sets, METH_NOARGS, "The builds that this CPU can run."},
    {0},
};

static struct PyModuleDef definition = {
    PyModuleDef_HEAD_INIT,
    .m_name = "_native",
    .m_doc = "The compiled kernel. src/kernel.h describes the arguments.",
    .m_methods = methods,
};

PyMODINIT_FUNC PyInit__native(void) {
    find_variants();
    return PyModule_Create(&definition);
}
