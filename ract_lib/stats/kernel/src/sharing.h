/* The smaller groups' scatters and sums, for one labelling or for several neighbours at once.
 *
 * Four labellings sort the rows into sixteen cells, by which of their groups a row is in. A cell's
 * scatter is found once and added to each group that holds it, which for large groups halves the
 * work. A labelling's rounding then depends on its neighbours. */
#pragma once

#include "groups.h"
#include "scatter.h"

enum { MOST_SHARERS = 4, CELLS = 1 << MOST_SHARERS };

typedef struct {
    Square squares[MOST_SHARERS];
    float *sums[MOST_SHARERS];
    int count;
    uint8_t *cells;     /* Each row's. */
    const float **rows; /* In the order of their cells. */
} Sharers;

/* Sharing was measured to be faster from these sizes on. */
INLINE bool gains_by_sharing(const SpectraTask *task) {
    const index_t m = task->labellings.m, p = task->width;
    return task->may_share && task->scores && m >= 128 && p >= 40 && 2 * m >= p &&
           4 * m >= task->labellings.n;
}

static Sharers new_sharers(Workspace *workspace, const SpectraTask *task, index_t size) {
    const index_t stride = stride_for(size), area = (round_up(size, LANES) + 1) * stride;
    Sharers sharers = {
        .count = gains_by_sharing(task) ? MOST_SHARERS : 1,
        .cells = allocate(workspace, task->labellings.n, 1),
        .rows = allocate(workspace, task->labellings.n, sizeof(float *)),
    };
    float *memory = allocate(workspace, sharers.count * area, sizeof(float));
    for (int s = 0; s < sharers.count && memory; s++) {
        sharers.sums[s] = memory + s * area;
        sharers.squares[s] = (Square){sharers.sums[s] + stride, size, stride};
    }
    return sharers;
}

/* Cell c ends at ends[c]. Its bits say which labellings, from `first` on, hold its rows. */
static void sort_into_cells(Sharers *sharers, index_t *ends, const SpectraTask *task,
                            index_t first) {
    const index_t n = task->labellings.n;
    if (sharers->count == 1) { /* Counting would wait on one tally after another. */
        const uint8_t *small = task->labellings.small + first * n;
        index_t listed = 0;
        for (index_t k = 0; k < n; k++) {
            sharers->rows[listed] = task->scores + k * task->stride;
            listed += small[k] != 0;
        }
        ends[1] = listed;
        return;
    }
    uint8_t *restrict cells = memset(sharers->cells, 0, n);
    for (int s = 0; s < smaller(sharers->count, task->labellings.count - first); s++) {
        const uint8_t *restrict small = task->labellings.small + (first + s) * n;
        for (index_t k = 0; k < n; k++)
            cells[k] |= (small[k] != 0) << s;
    }
    index_t sizes[CELLS] = {0};
    for (index_t k = 0; k < n; k++)
        sizes[cells[k]]++;
    for (int cell = 1; cell < CELLS; cell++)
        ends[cell] = ends[cell - 1] + sizes[cell - 1];
    for (index_t k = 0; k < n; k++)
        sharers->rows[ends[cells[k]]++] = task->scores + k * task->stride;
}

INLINE void share_tile(const Sharers *sharers, int cell, int begun, const float *const *rows,
                       index_t count, float weight, index_t i, index_t j, int vectors) {
    Tile tile;
    product_tile(&tile, rows, rows, count, i, j, vectors);
    for (int bits = cell; bits; bits &= bits - 1) {
        const int s = __builtin_ctz(bits);
        store_tile(sharers->squares[s], &tile, weight, !(begun >> s & 1), i, j, vectors);
    }
}

NOINLINE void share_scatter(const Sharers *sharers, int cell, int begun, const float *const *rows,
                            index_t count, float weight) {
    const index_t size = sharers->squares[0].size;
    FOR_EACH_LOWER_TILE (size, i, j)
        WITH_VECTORS_FOR(i + TILE_ROWS - j, share_tile, sharers, cell, begun, rows, count, weight,
                         i, j);
}

/* Each square becomes `weight` times its group's scatter, less `taken` times the totals on its
 * diagonal. Taking those off as it grows keeps the diagonal small, and so its rounding errors. */
static void scatter_groups(Sharers *sharers, const SpectraTask *task, index_t first, float weight,
                           double taken) {
    const index_t m = task->labellings.m;
    const bool needs_sums = task->rows || 2 * m != task->labellings.n;
    index_t ends[CELLS] = {0};
    sort_into_cells(sharers, ends, task, first);
    for (int cell = 1, begun = 0; cell < 1 << sharers->count; cell++)
        for (index_t at = ends[cell - 1]; at < ends[cell]; at += CHUNK, begun |= cell) {
            const index_t count = smaller(CHUNK, ends[cell] - at);
            const float *const *rows = sharers->rows + at;
            share_scatter(sharers, cell, begun, rows, count, weight);
            for (int bits = cell; bits; bits &= bits - 1) {
                const int s = __builtin_ctz(bits);
                const Square square = sharers->squares[s];
                if (needs_sums)
                    add_rows(sharers->sums[s], rows, count, 0, square.size, !(begun >> s & 1));
                const float share = taken * count / m;
                for (index_t i = 0; i < square.size && taken; i++)
                    row_of(square, i)[i] -= share * task->totals[i];
            }
        }
}
