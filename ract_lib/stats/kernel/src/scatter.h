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

/* The part of left' right whose corner is (i, j). `vectors` must be a constant. */
INLINE void product_tile(Tile *tile, const float *const *left, const float *const *right,
                         index_t count, index_t i, index_t j, int vectors) {
    UNROLLED_FOR (int down = 0; down < TILE_ROWS; down++)
        UNROLLED_FOR (int v = 0; v < vectors; v++)
            tile->sums[down][v] = splat(0);
#pragma GCC unroll 2
    for (index_t k = 0; k < count; k++) {
        vec across[TILE_VECTORS];
        UNROLLED_FOR (int v = 0; v < vectors; v++)
            across[v] = AT(vec, right[k] + j + v * LANES);
        UNROLLED_FOR (int down = 0; down < TILE_ROWS; down++) {
            vec factor = splat(left[k][i + down]);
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

INLINE float *row_of(Square square, index_t i) {
    return square.entries + i * square.stride;
}

/* This and the next two take aligned rows, whose length is a multiple of LANES. */
INLINE float row_dot(const float *a, const float *b, index_t length) {
    const vec sums = dot((const vec *)a, (const vec *)b, length / LANES);
    quad sum = {0};
    UNROLLED_FOR (int lane = 0; lane < LANES; lane += 4)
        sum += AT(quad, (const float *)&sums + lane);
    return (sum[0] + sum[1]) + (sum[2] + sum[3]);
}

INLINE void subtract_row(float *from, float factor, const float *row, index_t length) {
    for (index_t j = 0; j < length; j += LANES)
        AT(vec, from + j) = mul_sub(splat(factor), AT(vec, row + j), AT(vec, from + j));
}

INLINE void scale_row(float *row, float factor, index_t length) {
    for (index_t j = 0; j < length; j += LANES)
        AT(vec, row + j) *= factor;
}

INLINE void store_tile(Square square, const Tile *tile, float weight, bool replace, index_t i,
                       index_t j, int vectors) {
    UNROLLED_FOR (int down = 0; down < TILE_ROWS; down++)
        UNROLLED_FOR (int v = 0; v < vectors; v++) {
            float *entry = square.entries + (i + down) * square.stride + j + v * LANES;
            vec before = replace ? splat(0) : AT(vec, entry);
            AT(vec, entry) = mul_add(splat(weight), tile->sums[down][v], before);
        }
}

INLINE void add_tile(Square square, const float *const *left, const float *const *right,
                     index_t count, float weight, bool replace, index_t i, index_t j, int vectors) {
    Tile tile;
    product_tile(&tile, left, right, count, i, j, vectors);
    store_tile(square, &tile, weight, replace, i, j, vectors);
}

#define FOR_EACH_LOWER_TILE(size, i, j)                                                            \
    for (index_t j = 0; j < (size); j += TILE_COLUMNS)                                             \
        for (index_t i = j; i < (size); i += TILE_ROWS)

/* Add weight times left' right, a symmetric matrix, to the square, or replace the square. */
NOINLINE void add_products(Square square, const float *const *left, const float *const *right,
                           index_t count, float weight, bool replace) {
    FOR_EACH_LOWER_TILE (square.size, i, j)
        WITH_VECTORS_FOR(i + TILE_ROWS - j, add_tile, square, left, right, count, weight, replace,
                         i, j);
}

INLINE void add_scatter(Square square, const float *const *rows, index_t count, float weight,
                        bool replace) {
    add_products(square, rows, rows, count, weight, replace);
}

/* Pack the lower triangle row by row. Writes up to one vector beyond its end. */
static void pack(float *packed, Square square) {
    for (index_t i = 0; i < square.size; i++) {
        for (index_t j = 0; j <= i; j += LANES)
            AT(vec, packed + j) = AT(vec, square.entries + i * square.stride + j);
        packed += i + 1;
    }
}
