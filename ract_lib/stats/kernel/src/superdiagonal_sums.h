/* The body of superdiagonals.h, which includes it once for each precision. */

#define REAL_LANES ((index_t)(VECTOR_BYTES / sizeof(real)))
#define Group NAMED(Group)

typedef struct {
    real *rows;     /* Centred, and followed by zeros for superdiagonals to run into. */
    real *diagonal; /* Each feature's sum of squares. */
    index_t size, stride;
} Group;

/* Means are taken off in float64, so that a large one costs no precision. */
static void NAMED(centre)(Group group, const SuperdiagonalsTask *task, const index_t *members) {
    enum { PARTS = PADDING / DOUBLE_LANES };
    const index_t stride = task->stride;
    for (index_t j = 0; j < task->width; j += PADDING) {
        const double *columns = task->rows + j;
        dvec mean[PARTS] = {0}, squares[PARTS] = {0};
        for (index_t k = 0; k < group.size; k++)
            UNROLLED_FOR (int part = 0; part < PARTS; part++)
                mean[part] += AT(dvec, columns + members[k] * stride + part * DOUBLE_LANES);
        UNROLLED_FOR (int part = 0; part < PARTS; part++)
            mean[part] /= (double)group.size;
        for (index_t k = 0; k < group.size; k++) {
            const double *row = columns + members[k] * stride;
            UNROLLED_FOR (int part = 0; part < PARTS; part++) {
                const dvec x = AT(dvec, row + part * DOUBLE_LANES) - mean[part];
                squares[part] = double_mul_add(x, x, squares[part]);
                STORE_DOUBLES(group.rows + k * group.stride + j + part * DOUBLE_LANES, x);
            }
        }
        UNROLLED_FOR (int part = 0; part < PARTS; part++)
            STORE_DOUBLES(group.diagonal + j + part * DOUBLE_LANES, squares[part]);
    }
}

/* A group's covariances and their variances: a vector of them from feature i on, on each of the
 * BAND superdiagonals from q on. The formula is that of reference.py. */
INLINE void NAMED(band)(real_vec *covariances, real_vec *variances, Group group, index_t i,
                        index_t q) {
    real_vec sums[BAND] = {0}, squares[BAND] = {0};
    const real *row = group.rows + i;
    for (index_t k = 0; k < group.size; k++, row += group.stride) {
        const real_vec x = AT(real_vec, row);
        UNROLLED_FOR (int b = 0; b < BAND; b++) {
            const real_vec product = x * AT(real_vec, row + q + b);
            sums[b] += product;
            squares[b] = real_mul_add(product, product, squares[b]);
        }
    }
    const real n = group.size, scale = 1 / (n * (n - 2) * (n - 3));
    const real_vec own = AT(real_vec, group.diagonal + i) * (scale / (n - 1));
    UNROLLED_FOR (int b = 0; b < BAND; b++) {
        const real_vec covariance = covariances[b] = sums[b] * (1 / (n - 1));
        variances[b] = squares[b] * (n * scale) - own * AT(real_vec, group.diagonal + i + q + b) -
                       covariance * covariance * ((n - 2) * (n + 1) * scale);
    }
}

NOINLINE void NAMED(sum_bands)(real_vec *totals, const Group *groups, index_t width, index_t kept) {
    memset(totals, 0, round_up(kept, BAND) * sizeof(real_vec));
    for (index_t i = 0; i < width; i += REAL_LANES)
        for (index_t q = 0; q < smaller(kept, width - i); q += BAND) {
            real_vec covariances[2][BAND], variances[2][BAND];
            UNROLLED_FOR (int g = 0; g < 2; g++)
                NAMED(band)(covariances[g], variances[g], groups[g], i, q);
            UNROLLED_FOR (int b = 0; b < BAND; b++) {
                const real_vec difference = covariances[0][b] - covariances[1][b];
                totals[q + b] += difference * difference - (variances[0][b] + variances[1][b]);
            }
        }
}

static bool NAMED(superdiagonals)(const SuperdiagonalsTask *task) {
    const index_t n = task->labellings.n, m = task->labellings.m;
    const index_t stride = stride_for(task->width + REAL_LANES + BAND);
    Workspace workspace = {0};
    index_t *members = allocate(&workspace, n + 1, sizeof(index_t));
    real *centred = allocate(&workspace, n * stride, sizeof(real));
    real *diagonals = allocate(&workspace, 2 * stride, sizeof(real));
    real_vec *totals = allocate(&workspace, round_up(task->kept, BAND), sizeof(real_vec));
    if (workspace.failed)
        return release(&workspace);

    const Group groups[2] = {{centred, diagonals, m, stride},
                             {centred + m * stride, diagonals + stride, n - m, stride}};
    for (index_t which = 0; which < task->labellings.count; which++) {
        list_groups(members, &task->labellings, which);
        for (int g = 0; g < 2; g++)
            NAMED(centre)(groups[g], task, members + g * m);
        NAMED(sum_bands)(totals, groups, task->width, task->kept);
        for (index_t q = 0; q < task->kept; q++) {
            double total = 0;
            for (int lane = 0; lane < REAL_LANES; lane++)
                total += totals[q][lane];
            task->out[which * task->kept + q] = total;
        }
    }
    return release(&workspace);
}

#undef real
#undef real_vec
#undef real_mul_add
#undef STORE_DOUBLES
#undef NAMED
#undef REAL_LANES
#undef Group
