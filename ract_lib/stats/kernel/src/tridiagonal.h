/* Householder tridiagonalisation of a packed lower triangle, with one matrix in each lane.
 *
 * A step reflects the last row onto its last off-diagonal entry. That takes a product y = A u and
 * then an update A -= v w' + w v'. Each update is put off until the next step's product, so that
 * the matrix crosses the cache once in a step and not twice. */
#pragma once

#include "workspace.h"

/* Rows that share the loads of a column's v, w, u and y. More would spill registers. */
enum { FUSED_ROWS = 3 };

typedef struct {
    vec *v, *w; /* The update that is still to be made. */
    vec *u, *y; /* This step's reflector, and the matrix times it. */
} Reflectors;

/* Update `count` rows from row i on, and add their part of y; `count` must be a constant. */
INLINE void update_and_multiply(vec *matrix, Reflectors h, index_t i, int count) {
    vec *row[FUSED_ROWS], v[FUSED_ROWS], w[FUSED_ROWS], u[FUSED_ROWS], y[FUSED_ROWS];
    UNROLLED_FOR (int r = 0; r < count; r++) {
        row[r] = matrix + triangle(i + r);
        v[r] = h.v[i + r], w[r] = h.w[i + r], u[r] = h.u[i + r];
    }
    UNROLLED_FOR (int r = 0; r < count; r++) {
        vec entry = row[r][i + r] = mul_sub(v[r] + v[r], w[r], row[r][i + r]);
        y[r] = entry * u[r];
        UNROLLED_FOR (int c = 0; c < r; c++) {
            entry = row[r][i + c] = mul_sub(v[r], w[c], mul_sub(w[r], v[c], row[r][i + c]));
            y[r] = mul_add(entry, u[c], y[r]);
            y[c] = mul_add(entry, u[r], y[c]);
        }
    }
    for (index_t j = 0; j < i; j++) {
        const vec v_j = h.v[j], w_j = h.w[j], u_j = h.u[j];
        vec y_j = h.y[j];
        UNROLLED_FOR (int r = 0; r < count; r++) {
            vec entry = row[r][j] = mul_sub(v[r], w_j, mul_sub(w[r], v_j, row[r][j]));
            y[r] = mul_add(entry, u_j, y[r]);
            y_j = mul_add(entry, u[r], y_j);
        }
        h.y[j] = y_j;
    }
    UNROLLED_FOR (int r = 0; r < count; r++)
        h.y[i + r] = y[r];
}

/* Writes diagonal[i * step], and at squares[i * step] the square of the entry (i + 1, i).
 * `scratch` holds 4 * size vectors. */
NOINLINE void tridiagonalise(vec *matrix, index_t size, vec *scratch, vec *diagonal, vec *squares,
                             index_t step) {
    Reflectors h = {scratch, scratch + size, scratch + 2 * size, scratch + 3 * size};
    memset(scratch, 0, 2 * size * sizeof(vec));
    squares[(size - 1) * step] = splat(0);

    for (index_t last = size - 1;; last--) {
        const vec *row = matrix + triangle(last), v = h.v[last], w = h.w[last];
        diagonal[last * step] = mul_sub(v + v, w, row[last]);
        if (last == 0)
            return;
        for (index_t j = 0; j < last; j++)
            h.u[j] = mul_sub(v, h.w[j], mul_sub(w, h.v[j], row[j]));

        const vec square = squares[(last - 1) * step] = dot(h.u, h.u, last);
        const vec length = with_sign_of(h.u[last - 1], square_root(square));
        h.u[last - 1] += length;
        /* A row that is zero already, as in a matrix of low rank, needs no reflection. */
        const vec tau = choose(square > 1e-24f, 1 / (length * h.u[last - 1]), splat(0));

        index_t i = 0;
        for (; i < last % FUSED_ROWS; i++)
            update_and_multiply(matrix, h, i, 1);
        for (; i < last; i += FUSED_ROWS)
            update_and_multiply(matrix, h, i, FUSED_ROWS);

        const vec along_u = dot(h.u, h.y, last) * tau * 0.5f;
        for (index_t j = 0; j < last; j++)
            h.w[j] = tau * mul_sub(along_u, h.u[j], h.y[j]);
        vec *spare = h.v;
        h.v = h.u, h.u = spare;
    }
}
