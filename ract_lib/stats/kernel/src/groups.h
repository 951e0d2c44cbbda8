/* From a labelling to its groups' rows. */
#pragma once

#include "workspace.h"

/* List the samples of one group, in ascending order. `members` needs a spare place at its end. */
INLINE void list_group(index_t *members, const Labellings *labellings, index_t which, bool small) {
    const index_t n = labellings->n;
    const uint8_t *labels = labellings->small + which * n;
    index_t listed = 0;
    for (index_t k = 0; k < n; k++) {
        members[listed] = k; /* Always written, since a branch on a random label is slow. */
        listed += (labels[k] != 0) == small;
    }
}

/* The smaller group and then the larger, in n + 1 places. */
INLINE void list_groups(index_t *members, const Labellings *labellings, index_t which) {
    list_group(members, labellings, which, true);
    list_group(members + labellings->m, labellings, which, false);
}

/* Add the rows' columns from `first` to `end` to those of `sum`, or replace them. */
static void add_rows(float *sum, const float *const *rows, index_t count, index_t first,
                     index_t end, bool replace) {
    enum { PARTS = PADDING / LANES };
    for (index_t j = first; j < end; j += PADDING) {
        vec even[PARTS] = {0}, odd[PARTS] = {0};
        index_t k = 0;
        for (; k + 2 <= count; k += 2)
            UNROLLED_FOR (int part = 0; part < PARTS; part++) {
                even[part] += AT(vec, rows[k] + j + part * LANES);
                odd[part] += AT(vec, rows[k + 1] + j + part * LANES);
            }
        UNROLLED_FOR (int part = 0; part < PARTS; part++) {
            if (k < count)
                even[part] += AT(vec, rows[k] + j + part * LANES);
            const vec before = replace ? splat(0) : AT(vec, sum + j + part * LANES);
            AT(vec, sum + j + part * LANES) = before + (even[part] + odd[part]);
        }
    }
}

/* m - 1 rows whose scatter is a group's correlation matrix, found in float64 so that no mean or
 * outlier costs precision, and stored in float32.
 *
 * Sums are taken about the group's first row: they then cancel little, and a constant column
 * comes out as exact zeros. The contrasts are the other rows about a point on the way from the
 * first row to the mean, which is where a Householder reflection of the constant takes them. */
INLINE void normalised_contrasts(float *out, index_t out_stride, const double *rows, index_t stride,
                                 const index_t *members, index_t m, index_t width) {
    enum { PARTS = PADDING / DOUBLE_LANES };
    const double share = 1 / (m + sqrt(m)), inverse_m = 1.0 / m;

    for (index_t j = 0; j < width; j += PADDING) {
        dvec centre[PARTS], sum[PARTS] = {0}, squares[PARTS] = {0}, scale[PARTS];
        UNROLLED_FOR (int part = 0; part < PARTS; part++)
            centre[part] = AT(dvec, rows + members[0] * stride + j + part * DOUBLE_LANES);
        for (index_t k = 1; k < m; k++) {
            const double *row = rows + members[k] * stride + j;
            UNROLLED_FOR (int part = 0; part < PARTS; part++) {
                const dvec x = AT(dvec, row + part * DOUBLE_LANES) - centre[part];
                sum[part] += x;
                squares[part] = double_mul_add(x, x, squares[part]);
            }
        }
        UNROLLED_FOR (int part = 0; part < PARTS; part++) {
            centre[part] += sum[part] * share;
            /* The least normal number keeps a constant column's 0 / 0 at zero. */
            const dvec scatter = squares[part] - sum[part] * sum[part] * inverse_m + 0x1p-1022;
            scale[part] = 1 / double_square_root(scatter);
        }
        for (index_t k = 1; k < m; k++) {
            const double *row = rows + members[k] * stride + j;
            UNROLLED_FOR (int part = 0; part < PARTS; part++) {
                const dvec x = (AT(dvec, row + part * DOUBLE_LANES) - centre[part]) * scale[part];
                AT(half_vec, out + (k - 1) * out_stride + j + part * DOUBLE_LANES) =
                    __builtin_convertvector(x, half_vec);
            }
        }
    }
}
