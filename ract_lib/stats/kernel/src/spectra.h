/* Singular values of each labelling's difference matrix.
 *
 * A matrix is built with vectors along its rows. Then LANES of them are interleaved, one in each
 * lane, because the eigenvalue algorithms have too many short and dependent steps for vectors to
 * help within one small matrix. */
#pragma once

#include "differences.h"
#include "eigenvalues.h"
#include "gram.h"
#include "tridiagonal.h"

/* Four lanes are interleaved at a time, which is all that `transpose` needs. */
enum { STAGED = 4 };

static const double GRAM_TOLERANCE = 1e-5;

typedef struct {
    Builder builder;
    index_t packed_stride;
    float *staged;    /* STAGED packed matrices, one after another. */
    vec *interleaved; /* LANES packed matrices, one in each lane. */
    vec *scratch;
    Tridiagonals tridiagonals;
    Batch *sorted;
    double least_trusted[BATCH]; /* Squared norms. */
} Solver;

/* Build one labelling's matrix into a packed triangle, and return its least trusted square. */
static double stage(float *packed, Builder *builder, const SpectraTask *task, index_t which) {
    build_matrix(builder, task, which);
    pack(packed, builder->square);

    double least_trusted = 0;
    for (index_t k = 0; k < task->labellings.m; k++)
        least_trusted += task->floors[builder->members[k]];
    return least_trusted;
}

/* Tridiagonalise the labellings from `first` on into one chain of the batch. */
static void reduce_chain(Solver *solver, const SpectraTask *task, index_t first, int chain) {
    const index_t size = solver->builder.square.size;
    const index_t count = smaller(LANES, task->labellings.count - first);
    /* Lanes beyond the last labelling keep whatever they held, and are never reported. */
    for (index_t lane = 0; lane < count; lane++) {
        float *packed = solver->staged + lane % STAGED * solver->packed_stride;
        solver->least_trusted[chain * LANES + lane] =
            stage(packed, &solver->builder, task, first + lane);
        if ((lane + 1) % STAGED == 0 || lane + 1 == count)
            transpose((float *)solver->interleaved + lane / STAGED * STAGED, LANES, solver->staged,
                      solver->packed_stride, STAGED, triangle(size));
    }
    if (needs_gram(task)) {
        /* What is added to the Gram matrix goes into the squares of the singular values. */
        const vec added = cholesky(solver->interleaved, size);
        for (index_t lane = 0; lane < count; lane++)
            solver->least_trusted[chain * LANES + lane] += added[lane] / GRAM_TOLERANCE;
        signed_product(solver->interleaved, size, task->labellings.m - 1, solver->scratch);
    }
    const Tridiagonals t = solver->tridiagonals;
    tridiagonalise(solver->interleaved, size, solver->scratch, &t.diagonal[1].chain[chain],
                   &t.squares[1].chain[chain], CHAINS);
}

static void solve_batch(Solver *solver, const SpectraTask *task, index_t first) {
    const index_t count = smaller(BATCH, task->labellings.count - first);
    for (int chain = 0; chain * LANES < count; chain++)
        reduce_chain(solver, task, first + chain * LANES, chain);

    const Tridiagonals t = solver->tridiagonals;
    find_eigenvalues(t);
    sort_magnitudes(solver->sorted, task->kept, t.eigenvalues + 1, t.size);

    for (index_t lane = 0; lane < count; lane++) {
        double *out = task->out + (first + lane) * task->kept;
        for (index_t place = 0; place < task->kept; place++)
            out[place] = solver->sorted[place].lane[lane];
        if (!(isfinite(out[0]) && out[0] * out[0] >= solver->least_trusted[lane]))
            out[0] = NAN;
    }
}

static bool spectra(const SpectraTask *task) {
    Workspace workspace = {0};
    Solver solver = {.builder = new_builder(&workspace, task)};
    const index_t size = solver.builder.square.size;
    solver.packed_stride = stride_for(triangle(size) + PADDING);
    solver.staged = allocate(&workspace, STAGED * solver.packed_stride, sizeof(float));
    solver.interleaved = allocate(&workspace, solver.packed_stride, sizeof(vec));
    solver.scratch = allocate(&workspace, 4 * size, sizeof(vec));
    solver.tridiagonals = new_tridiagonals(&workspace, size);
    solver.sorted = allocate(&workspace, task->kept, sizeof(Batch));

    if (!workspace.failed)
        for (index_t first = 0; first < task->labellings.count; first += BATCH)
            solve_batch(&solver, task, first);
    return release(&workspace);
}
