/* `covariance_difference` for small matrices, with one labelling in each lane from the start.
 * Vectors along such short rows would be half empty. */
#pragma once

#include "differences.h"

/* Columns of a tile, of which AVX-512's registers hold more, and rows summed in one go. */
enum { LANE_TILE = LANES == 16 ? 4 : 3, LANE_CHUNK = 32 };

typedef struct {
    index_t *members; /* Of each lane's smaller group, n + 1 places apart. */
    vec *rows, *sum;  /* LANE_CHUNK rows and one, with margins that a tile may read. */
    index_t stride;
} LaneBuilder;

static LaneBuilder new_lane_builder(Workspace *workspace, const SpectraTask *task) {
    const index_t stride = (task->width + 2 * TILE_ROWS) | 1;
    const index_t count = smaller(LANE_CHUNK, task->labellings.m);
    index_t *members = allocate(workspace, LANES * (task->labellings.n + 1), sizeof(index_t));
    vec *rows = allocate(workspace, (count + 1) * stride, sizeof(vec));
    if (workspace->failed)
        return (LaneBuilder){0};
    return (LaneBuilder){members, rows + TILE_ROWS, rows + TILE_ROWS + count * stride, stride};
}

/* `add_scatter` for packed triangles. Tiles overhang at the top, where rows are short. */
NOINLINE void add_lane_scatter(vec *matrix, index_t size, const vec *rows, index_t stride,
                               index_t count, float weight, bool replace) {
    for (index_t i = size - TILE_ROWS; i > -TILE_ROWS; i -= TILE_ROWS)
        for (index_t j = 0; j < i + TILE_ROWS; j += LANE_TILE) {
            vec sums[TILE_ROWS][LANE_TILE] = {0};
            for (const vec *row = rows; row < rows + count * stride; row += stride)
                UNROLLED_FOR (int down = 0; down < TILE_ROWS; down++)
                    UNROLLED_FOR (int v = 0; v < LANE_TILE; v++)
                        sums[down][v] = mul_add(row[i + down], row[j + v], sums[down][v]);
            UNROLLED_FOR (int down = 0; down < TILE_ROWS; down++)
                UNROLLED_FOR (int v = 0; v < LANE_TILE; v++)
                    if (j + v <= i + down) {
                        vec *entry = matrix + triangle(i + down) + j + v;
                        *entry = mul_add(splat(weight), sums[down][v], replace ? splat(0) : *entry);
                    }
        }
}

static void lane_covariance_difference(vec *matrix, LaneBuilder builder, const SpectraTask *task) {
    const index_t n = task->labellings.n, m = task->labellings.m, l = n - m, size = task->width;
    memset(builder.sum, 0, size * sizeof(vec));
    for (index_t done = 0; done < m; done += LANE_CHUNK) {
        const index_t count = smaller(LANE_CHUNK, m - done);
        for (index_t k = 0; k < count; k++) {
            const index_t *members = builder.members + done + k;
            const float *scores[LANES];
            for (int lane = 0; lane < LANES; lane++)
                scores[lane] = task->scores + members[lane * (n + 1)] * task->stride;
            vec *row = builder.rows + k * builder.stride;
            interleave((float *)row, LANES, scores, size);
            for (index_t j = 0; j < size && m != l; j++)
                builder.sum[j] += row[j];
        }
        add_lane_scatter(matrix, size, builder.rows, builder.stride, count,
                         1.0 / (m - 1) + 1.0 / (l - 1), done == 0);
        const float share = (double)count / m / (l - 1);
        for (index_t i = 0; i < size; i++)
            matrix[triangle(i) + i] -= share * task->totals[i];
    }
    if (m != l)
        add_lane_scatter(matrix, size, builder.sum, builder.stride, 1,
                         1.0 / l / (l - 1) - 1.0 / m / (m - 1), false);
}
