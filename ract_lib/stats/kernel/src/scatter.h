/* Sums of outer products of chosen rows. The rows are reached by pointer, never gathered. */
#pragma once

#include "workspace.h"

/* Twelve sums and their operands fill AVX2's sixteen registers. */
enum { TILE_ROWS = 4, TILE_VECTORS = 3, TILE_COLUMNS = TILE_VECTORS * LANES };
/* Rows summed in one go. They stay in the first-level cache, and short sums round less. */
enum { CHUNK = 64 };

typedef struct {
    vec sums[TILE_ROWS][TILE_VECTORS];
} Tile;

/* The part of the rows' scatter whose corner is (i, j). `vectors` must be a constant. */
INLINE void scatter_tile(Tile *tile, const float *const *rows, index_t count, index_t i, index_t j,
                         int vectors) {
    UNROLLED_FOR (int down = 0; down < TILE_ROWS; down++)
        UNROLLED_FOR (int v = 0; v < vectors; v++)
            tile->sums[down][v] = splat(0);
#pragma GCC unroll 2
    for (index_t k = 0; k < count; k++) {
        vec across[TILE_VECTORS];
        UNROLLED_FOR (int v = 0; v < vectors; v++)
            across[v] = AT(vec, rows[k] + j + v * LANES);
        UNROLLED_FOR (int down = 0; down < TILE_ROWS; down++) {
            vec factor = splat(rows[k][i + down]);
            UNROLLED_FOR (int v = 0; v < vectors; v++)
                tile->sums[down][v] = mul_add(factor, across[v], tile->sums[down][v]);
        }
    }
}

/* Call `visit(..., vectors)` with the constant number of vectors that covers `columns`. */
#define WITH_VECTORS_FOR(columns, visit, ...)                                                      \
    ((columns) > 2 * LANES ? visit(__VA_ARGS__, 3)                                                 \
     : (columns) > LANES   ? visit(__VA_ARGS__, 2)                                                 \
                           : visit(__VA_ARGS__, 1))

/* A symmetric matrix, of which the lower triangle is kept up to date. */
typedef struct {
    float *entries;
    index_t size, stride;
} Square;

INLINE void add_tile(Square square, const float *const *rows, index_t count, float weight,
                     bool replace, index_t i, index_t j, int vectors) {
    Tile tile;
    scatter_tile(&tile, rows, count, i, j, vectors);
    UNROLLED_FOR (int down = 0; down < TILE_ROWS; down++)
        UNROLLED_FOR (int v = 0; v < vectors; v++) {
            float *entry = square.entries + (i + down) * square.stride + j + v * LANES;
            vec before = replace ? splat(0) : AT(vec, entry);
            AT(vec, entry) = mul_add(splat(weight), tile.sums[down][v], before);
        }
}

/* Add weight times the rows' scatter to the square, or replace the square with it. */
NOINLINE void add_scatter(Square square, const float *const *rows, index_t count, float weight,
                          bool replace) {
    for (index_t j = 0; j < square.size; j += TILE_COLUMNS)
        for (index_t i = j; i < square.size; i += TILE_ROWS)
            WITH_VECTORS_FOR(i + TILE_ROWS - j, add_tile, square, rows, count, weight, replace, i,
                             j);
}

/* Pack the lower triangle row by row. Writes up to one vector beyond its end. */
static void pack(float *packed, Square square) {
    for (index_t i = 0; i < square.size; i++) {
        for (index_t j = 0; j <= i; j += LANES)
            AT(vec, packed + j) = AT(vec, square.entries + i * square.stride + j);
        packed += i + 1;
    }
}
