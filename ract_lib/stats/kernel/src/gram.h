/* From the Gram matrix of two groups' rows to a matrix with the spectrum of their difference.
 *
 * With the rows Y, and J = +1 on the first group and -1 on the second, the difference is Y' J Y.
 * If Y Y' = L L', then L' J L has the same nonzero eigenvalues and only as many rows as Y.
 * Small matrices are packed lower triangles with one labelling in each lane. */
#pragma once

#include "differences.h"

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

/* A row that depends on earlier ones has a pivot of pure rounding error, so small pivots are
 * raised by a little more than that. A matrix that still breaks down gets NaN. */
INLINE vec added_to(vec pivot, vec diagonal, index_t size) {
    return choose(pivot > diagonal * 1e-3f, splat(0), diagonal * (4e-7f * sqrtf(size)) + 1e-20f);
}

/* Cholesky's factor, in place. Returns the most that was added to an entry. */
static vec cholesky(vec *matrix, index_t size) {
    vec most_added = splat(0);
    for (index_t j = 0; j < size; j++) {
        vec *row = matrix + triangle(j);
        const vec pivot = row[j] - dot(row, row, j);
        const vec added = added_to(pivot, row[j], size);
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

/* `cholesky` for one large matrix, from the last row up. The square becomes L'. */
static float factor_square(Builder *builder) {
    const Square square = builder->square;
    float *diagonal = builder->sum, most_added = 0;
    for (index_t i = 0; i < square.size; i++)
        diagonal[i] = row_of(square, i)[i];
    for (index_t top = round_up(square.size, CHUNK) - CHUNK; top >= 0; top -= CHUNK) {
        const index_t end = smaller(top + CHUNK, square.size), length = round_up(end, LANES);
        for (index_t i = end - 1; i >= top; i--) {
            float *row = row_of(square, i);
            for (index_t k = end - 1; k > i; k--)
                subtract_row(row, row_of(square, k)[i], row_of(square, k), length);
            const float added = added_to(splat(row[i]), splat(diagonal[i]), square.size)[0];
            most_added = fmaxf(added, most_added);
            row[i] += added;
            scale_row(row, 1 / sqrtf(row[i]), length);
            memset(row + i + 1, 0, (length - i - 1) * sizeof(float));
        }
        const Square rest = {square.entries, top, square.stride};
        add_consecutive(builder, rest, row_of(square, top), end - top, -1, false);
    }
    return most_added;
}

/* `signed_product` of that factor, whose columns give way to the product from the right. */
static void multiply_factor(Builder *builder, index_t positive) {
    const index_t size = builder->square.size, stride = builder->square.stride;
    for (index_t first = round_up(size, CHUNK) - CHUNK; first >= 0; first -= CHUNK) {
        const Square corner = {row_of(builder->square, first) + first, size - first, stride};
        const index_t count = smaller(CHUNK, corner.size);
        float *columns = builder->transposed;
        transpose(columns, stride, corner.entries, stride, corner.size, count);
        for (index_t i = 0; i < corner.size; i++)
            memset(row_of(corner, i), 0, count * sizeof(float));
        const index_t plus = positive < first ? 0 : smaller(positive - first, count);
        add_consecutive(builder, corner, columns, plus, 1, false);
        add_consecutive(builder, corner, columns + plus * stride, count - plus, -1, false);
    }
}
