/* From the Gram matrix of two groups' rows to a matrix with the spectrum of their difference.
 *
 * With the rows Y, and J = +1 on the first group and -1 on the second, the difference is Y' J Y.
 * If Y Y' = L L', then L' J L has the same nonzero eigenvalues and only as many rows as Y.
 * Matrices are packed lower triangles with one labelling in each lane. */
#pragma once

#include "workspace.h"

enum { GRAM_BLOCK = 4 };

/* Finish column j of the factor in `count` rows from row i on; `count` must be a constant. */
INLINE void factor_rows(vec *matrix, index_t i, index_t j, vec inverse_pivot, int count) {
    const vec *pivot_row = matrix + triangle(j);
    vec *row[GRAM_BLOCK], rest[GRAM_BLOCK];
    UNROLLED_FOR (int r = 0; r < count; r++) {
        row[r] = matrix + triangle(i + r);
        rest[r] = row[r][j];
    }
    for (index_t k = 0; k < j; k++)
        UNROLLED_FOR (int r = 0; r < count; r++)
            rest[r] = mul_sub(row[r][k], pivot_row[k], rest[r]);
    UNROLLED_FOR (int r = 0; r < count; r++)
        row[r][j] = rest[r] * inverse_pivot;
}

/* Cholesky's factor, in place. A row that depends on earlier ones has a pivot of pure rounding
 * error, so small pivots are raised by a little more than that. A lane that still breaks down gets
 * NaN. Returns the most that was added to an entry, for the caller to weigh. */
static vec cholesky(vec *matrix, index_t size) {
    const float rounding = 4e-7f * sqrtf(size);
    vec most_added = splat(0);
    for (index_t j = 0; j < size; j++) {
        vec *row = matrix + triangle(j);
        const vec pivot = row[j] - dot(row, row, j);
        const vec added = choose(pivot > row[j] * 1e-3f, splat(0), row[j] * rounding + 1e-20f);
        most_added = larger(added, most_added);
        row[j] = square_root(pivot + added);
        const vec inverse_pivot = 1 / row[j];
        index_t i = j + 1;
        for (; i + GRAM_BLOCK <= size; i += GRAM_BLOCK)
            factor_rows(matrix, i, j, inverse_pivot, GRAM_BLOCK);
        for (; i < size; i++)
            factor_rows(matrix, i, j, inverse_pivot, 1);
    }
    return most_added;
}

/* L' J L in place: its row i needs only the rows of L from i on. Reads a little past the end. */
static void signed_product(vec *matrix, index_t size, index_t positive, vec *column) {
    enum { WIDTH = 2 * GRAM_BLOCK };
    for (index_t i = 0; i < size; i++) {
        for (index_t k = i; k < size; k++)
            column[k] = k < positive ? matrix[triangle(k) + i] : -matrix[triangle(k) + i];
        for (index_t j = 0; j <= i; j += WIDTH) {
            vec *target = matrix + triangle(i) + j, sums[WIDTH] = {0};
            const vec *row = target;
            for (index_t k = i; k < size; row += ++k)
                UNROLLED_FOR (int c = 0; c < WIDTH; c++)
                    sums[c] = mul_add(column[k], row[c], sums[c]);
            UNROLLED_FOR (int c = 0; c < WIDTH; c++)
                if (j + c <= i)
                    target[c] = sums[c];
        }
    }
}
