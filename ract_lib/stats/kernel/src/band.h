/* Tridiagonalisation in two stages, for matrices too large to interleave within the cache.
 *
 * The first stage takes one matrix at a time to a band of LANES subdiagonals, by matrix products
 * (Bischof, Lang and Sun 2000). The bands are small enough to interleave, and the second stage
 * takes them to tridiagonal form, one in each lane. */
#pragma once

#include "scatter.h"
#include "tridiagonal.h"

/* A row of a band has room for twice its width, which the second stage fills for a while. */
enum { BANDWIDTH = LANES, BAND_STRIDE = 2 * BANDWIDTH };
enum { PRODUCT_ROWS = 4, PRODUCT_COLUMNS = 256 };

/* The reflectors that clear BANDWIDTH rows. Together they make the update A -= U' W + W' U. */
typedef struct {
    float *u, *w;               /* BANDWIDTH rows each, with the square's stride. */
    vec *u_columns, *y_columns; /* U and Y = U A, with a column in each vector. */
    float tau[BANDWIDTH];
} Panel;

static Panel new_panel(Workspace *workspace, Square square) {
    float *rows = allocate(workspace, 2 * BANDWIDTH * square.stride, sizeof(float));
    vec *columns = allocate(workspace, 2 * square.stride, sizeof(vec));
    if (workspace->failed)
        return (Panel){0};
    return (Panel){rows, rows + BANDWIDTH * square.stride, columns, columns + square.stride, {0}};
}

/* Rows of zeros come before row 0, so that the last reflection of a chase is like the others. */
INLINE index_t band_entries(index_t size) {
    return (BANDWIDTH + size) * BAND_STRIDE;
}

/* Row i of the interleaved bands, to be indexed by the column in the whole matrix. */
INLINE vec *band_row(vec *bands, index_t i) {
    return bands + band_entries(i + 1) - 1 - i;
}

/* Clear the rows from `top` to `end` left of the band. `top` is a multiple of LANES. */
static void reflect_rows(Panel *panel, Square square, index_t top, index_t end) {
    memset(panel->u, 0, BANDWIDTH * square.stride * sizeof(float));
    memset(panel->tau, 0, sizeof panel->tau);
    for (index_t r = end - top - 1; r >= 0; r--) {
        float *row = row_of(square, top + r), *u = panel->u + r * square.stride;
        const index_t pivot = top + r - BANDWIDTH;
        memcpy(u, row, (pivot + 1) * sizeof(float));
        const float squared = row_dot(u, u, top), length = copysignf(sqrtf(squared), u[pivot]);
        if (squared <= NO_REFLECTION)
            continue;
        u[pivot] += length, row[pivot] = -length;
        panel->tau[r] = 1 / (length * u[pivot]);
        for (float *other = row_of(square, top); other < row; other += square.stride)
            subtract_row(other, panel->tau[r] * row_dot(other, u, top), u, top);
    }
}

/* Y = U A, where each entry of the lower triangle serves its mirror image too. */
NOINLINE void multiply_panel(vec *y, const vec *u, Square square) {
    for (index_t i = 0; i < square.size; i++)
        y[i] = row_of(square, i)[i] * u[i];
    for (index_t first = 0; first < square.size; first += PRODUCT_COLUMNS)
        for (index_t i = first; i < square.size; i += PRODUCT_ROWS) {
            const float *row[PRODUCT_ROWS];
            vec u_i[PRODUCT_ROWS], y_i[PRODUCT_ROWS];
            UNROLLED_FOR (int r = 0; r < PRODUCT_ROWS; r++)
                row[r] = row_of(square, i + r), u_i[r] = u[i + r], y_i[r] = splat(0);
            for (index_t j = first; j < smaller(i, first + PRODUCT_COLUMNS); j++) {
                vec y_j = y[j];
                UNROLLED_FOR (int r = 0; r < PRODUCT_ROWS; r++) {
                    y_i[r] = mul_add(splat(row[r][j]), u[j], y_i[r]);
                    y_j = mul_add(splat(row[r][j]), u_i[r], y_j);
                }
                y[j] = y_j;
            }
            if (i < first + PRODUCT_COLUMNS)
                UNROLLED_FOR (int r = 0; r < PRODUCT_ROWS; r++)
                    UNROLLED_FOR (int c = 0; c < r; c++) {
                        y_i[r] = mul_add(splat(row[r][i + c]), u_i[c], y_i[r]);
                        y_i[c] = mul_add(splat(row[r][i + c]), u_i[r], y_i[c]);
                    }
            UNROLLED_FOR (int r = 0; r < PRODUCT_ROWS; r++)
                y[i + r] += y_i[r];
        }
}

/* Apply the panel's reflectors to both sides of the square. */
static void reflect_square(Panel *panel, Square square) {
    const index_t size = square.size, stride = square.stride;
    transpose((float *)panel->u_columns, BANDWIDTH, panel->u, stride, BANDWIDTH, size);
    multiply_panel(panel->y_columns, panel->u_columns, square);
    transpose(panel->w, stride, (float *)panel->y_columns, BANDWIDTH, size, BANDWIDTH);

    const float *down[2 * BANDWIDTH], *across[2 * BANDWIDTH];
    for (int r = BANDWIDTH - 1; r >= 0; r--) {
        float *u = panel->u + r * stride, *w = panel->w + r * stride;
        /* The product was with the matrix as it stood before the earlier reflectors. */
        for (int k = 2 * r + 2; k < 2 * BANDWIDTH; k++)
            subtract_row(w, row_dot(down[k], u, size), across[k], size);
        subtract_row(w, 0.5f * panel->tau[r] * row_dot(u, w, size), u, size);
        scale_row(w, panel->tau[r], size);
        down[2 * r] = across[2 * r + 1] = u;
        down[2 * r + 1] = across[2 * r] = w;
    }
    add_products(square, down, across, 2 * BANDWIDTH, -1, false);
}

/* The first stage, which uses up the square and writes one lane of the bands. */
static void reduce_to_band(vec *bands, int lane, Square square, Panel *panel) {
    while (square.size > 0) {
        const index_t end = square.size, top = round_up(end, BANDWIDTH) - BANDWIDTH;
        if (top > 0)
            reflect_rows(panel, square, top, end);
        for (index_t i = top; i < end; i++)
            for (index_t j = i - smaller(i, BANDWIDTH); j <= i; j++)
                band_row(bands, i)[j][lane] = row_of(square, i)[j];
        square.size = top;
        reflect_square(panel, square);
    }
}

/* Reflect BANDWIDTH entries of a row from column `first` on onto the last of them. That makes
 * a bulge to the left of the band in the rows of those numbers. */
INLINE void reflect_in_band(vec *bands, index_t row, index_t first) {
    const index_t width = BANDWIDTH;
    vec u[BANDWIDTH], w[BANDWIDTH], *cleared = band_row(bands, row) + first;
    for (index_t j = 0; j < width; j++)
        u[j] = cleared[j], cleared[j] = splat(0);
    const vec entry = u[width - 1], tau = make_reflector(u, width, dot(u, u, width));
    cleared[width - 1] = entry - u[width - 1];

    for (index_t i = first + width; i < row; i++) {
        vec *below = band_row(bands, i) + first;
        const vec along_u = tau * dot(below, u, width);
        UNROLLED_FOR (index_t j = 0; j < width; j++)
            below[j] = mul_sub(along_u, u[j], below[j]);
    }
    for (index_t j = first - width; j < first; j++) {
        vec along_u = splat(0);
        UNROLLED_FOR (index_t i = 0; i < width; i++)
            along_u = mul_add(band_row(bands, first + i)[j], u[i], along_u);
        along_u *= tau;
        UNROLLED_FOR (index_t i = 0; i < width; i++)
            band_row(bands, first + i)[j] = mul_sub(along_u, u[i], band_row(bands, first + i)[j]);
    }
    for (index_t i = 0; i < width; i++) {
        const vec *within = band_row(bands, first + i) + first;
        vec sum = within[i] * u[i];
        for (index_t j = 0; j < i; j++) {
            sum = mul_add(within[j], u[j], sum);
            w[j] = mul_add(within[j], u[i], w[j]);
        }
        w[i] = sum;
    }
    const vec along_u = dot(u, w, width) * tau * 0.5f;
    for (index_t i = 0; i < width; i++) {
        vec *within = band_row(bands, first + i) + first;
        w[i] = tau * mul_sub(along_u, u[i], w[i]);
        for (index_t j = 0; j <= i; j++)
            within[j] = mul_sub(u[i], w[j], mul_sub(w[i], u[j], within[j]));
    }
}

/* The second stage, with the output of `tridiagonalise`. Of each bulge only the last row is chased
 * up the band; the others are cleared along with the rows that follow. Leaves zeros. */
NOINLINE void tridiagonalise_bands(vec *bands, index_t size, vec *diagonal, vec *squares,
                                   index_t step) {
    squares[(size - 1) * step] = splat(0);
    for (index_t last = size - 1; last > 0; last--) {
        for (index_t row = last, end = last; end > 1; row = end - 1, end -= BANDWIDTH)
            reflect_in_band(bands, row, end - BANDWIDTH);
        const vec *done = band_row(bands, last);
        diagonal[last * step] = done[last];
        squares[(last - 1) * step] = done[last - 1] * done[last - 1];
    }
    diagonal[0] = band_row(bands, 0)[0];
    memset(bands, 0, band_entries(size) * sizeof(vec));
}
