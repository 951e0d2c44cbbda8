/* Singular values of each labelling's difference matrix.
 *
 * LANES matrices are interleaved, one in each lane, because the eigenvalue algorithms have too many
 * short and dependent steps for vectors to help within one matrix. The larger the matrices, the
 * later that happens, so that what is interleaved stays in the cache. */
#pragma once

#include "band.h"
#include "differences.h"
#include "eigenvalues.h"
#include "gram.h"
#include "lane_covariance.h"
#include "tridiagonal.h"

/* What is interleaved: the groups' rows, their matrices, or those matrices reduced to bands. */
typedef enum { BY_ROWS, BY_MATRICES, BY_BANDS } Route;
/* The sizes at which the next route was measured to be faster. */
enum { MATRICES_FROM = 32 + 4 * LANES, BANDS_FROM = LANES == 16 ? 350 : 640 };

/* What is added to a Gram matrix goes into the squares of the singular values. */
static const double GRAM_TOLERANCE = 1e-5;

typedef struct {
    Route route;
    Builder builder;
    LaneBuilder lane_builder;
    Panel panel;
    index_t packed_stride;
    float *staged;    /* One packed matrix. */
    vec *interleaved; /* LANES packed matrices or bands, one in each lane. */
    vec *scratch;
    Tridiagonals tridiagonals;
    Batch *sorted;
    double least_trusted[BATCH]; /* Squared norms. */
} Solver;

/* Take one labelling as far as it goes alone, and return its least trusted square. */
static double enter_lane(Solver *solver, const SpectraTask *task, index_t which, int lane) {
    index_t *members = solver->builder.members;
    if (solver->route == BY_ROWS) {
        members = solver->lane_builder.members + lane * (task->labellings.n + 1);
        list_group(members, &task->labellings, which, true);
    } else {
        build_matrix(&solver->builder, task, which);
    }
    if (solver->route == BY_MATRICES) {
        pack(solver->staged, solver->builder.square);
        for (index_t at = 0; at < solver->packed_stride; at += LANES)
            solver->interleaved[at + lane] = AT(vec, solver->staged + at);
    }

    double least_trusted = 0;
    if (solver->route == BY_BANDS) {
        if (needs_gram(task)) {
            least_trusted = factor_square(&solver->builder) / GRAM_TOLERANCE;
            multiply_factor(&solver->builder, task->labellings.m - 1);
        }
        reduce_to_band(solver->interleaved, lane, solver->builder.square, &solver->panel);
    }
    for (index_t k = 0; k < task->labellings.m; k++)
        least_trusted += task->floors[members[k]];
    return least_trusted;
}

/* Each LANES vectors hold as many entries of one matrix each. Give each vector one entry of all. */
static void transpose_blocks(vec *vectors, index_t count) {
    for (vec *block = vectors; block < vectors + count; block += LANES) {
        vec copy[LANES];
        UNROLLED_FOR (int lane = 0; lane < LANES; lane++)
            copy[lane] = block[lane];
        transpose((float *)block, LANES, (float *)copy, LANES, LANES, LANES);
    }
}

/* Tridiagonalise the labellings from `first` on into one chain of the batch. */
static void reduce_chain(Solver *solver, const SpectraTask *task, index_t first, int chain) {
    const Tridiagonals t = solver->tridiagonals;
    vec *diagonal = &t.diagonal[1].chain[chain], *squares = &t.squares[1].chain[chain];
    const index_t count = smaller(LANES, task->labellings.count - first);
    /* Lanes beyond the last labelling keep whatever they held, and are never reported. */
    for (int lane = 0; lane < count; lane++)
        solver->least_trusted[chain * LANES + lane] = enter_lane(solver, task, first + lane, lane);

    if (solver->route == BY_BANDS) {
        tridiagonalise_bands(solver->interleaved, t.size, diagonal, squares, CHAINS);
        return;
    }
    if (solver->route == BY_ROWS)
        lane_covariance_difference(solver->interleaved, solver->lane_builder, task);
    else
        transpose_blocks(solver->interleaved, solver->packed_stride);
    if (needs_gram(task)) {
        const vec added = cholesky(solver->interleaved, t.size);
        for (index_t lane = 0; lane < count; lane++)
            solver->least_trusted[chain * LANES + lane] += added[lane] / GRAM_TOLERANCE;
        signed_product(solver->interleaved, t.size, task->labellings.m - 1, solver->scratch);
    }
    tridiagonalise(solver->interleaved, t.size, solver->scratch, diagonal, squares, CHAINS);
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
    if (size >= BANDS_FROM) {
        solver.route = BY_BANDS;
        solver.panel = new_panel(&workspace, solver.builder.square);
    } else if (size >= MATRICES_FROM || task->rows || task->weights || gains_by_sharing(task)) {
        solver.route = BY_MATRICES;
        solver.staged = allocate(&workspace, solver.packed_stride, sizeof(float));
    } else {
        solver.route = BY_ROWS;
        solver.lane_builder = new_lane_builder(&workspace, task);
    }
    const index_t entries = solver.route == BY_BANDS ? band_entries(size) : solver.packed_stride;
    solver.interleaved = allocate(&workspace, entries, sizeof(vec));
    solver.scratch = allocate(&workspace, 4 * size, sizeof(vec));
    solver.tridiagonals = new_tridiagonals(&workspace, size);
    solver.sorted = allocate(&workspace, task->kept, sizeof(Batch));

    if (!workspace.failed)
        for (index_t first = 0; first < task->labellings.count; first += BATCH)
            solve_batch(&solver, task, first);
    return release(&workspace);
}
