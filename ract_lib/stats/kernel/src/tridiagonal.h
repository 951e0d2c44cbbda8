/* Householder tridiagonalisation of a packed lower triangle, with one matrix in each lane.
 *
 * A step reflects the last row onto its last off-diagonal entry. That takes a product y = A u and
 * then an update A -= v w' + w v'. Each update is put off until the next step's product, so that
 * the matrix crosses the cache once in a step and not twice. */
#pragma once

#include "workspace.h"

/* Rows that share the loads of a column's v, w, u and y. More would spill registers. */
enum { FUSED_ROWS = 3 };

/* A row with no more than this squared length, as in a matrix of low rank, is left as it is. */
static const float NO_REFLECTION = 1e-24f;

/* Turn a row into the u of I - tau u u', which reflects it onto its last entry. Returns tau. */
INLINE vec make_reflector(vec *u, index_t count, vec square) {
    const vec length = with_sign_of(u[count - 1], square_root(square));
    u[count - 1] += length;
    return choose(square > NO_REFLECTION, 1 / (length * u[count - 1]), splat(0));
}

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
    memset(scratch, 0, 4 * size * sizeof(vec));
    vec tau = splat(0), along_v = splat(0);
    squares[(size - 1) * step] = splat(0);

    for (index_t last = size - 1;; last--) {
        const vec *row = matrix + triangle(last), v = h.v[last];
        const vec w = tau * mul_sub(along_v, v, h.y[last]);
        diagonal[last * step] = mul_sub(v + v, w, row[last]);
        if (last == 0)
            return;
        vec square = splat(0);
        for (index_t j = 0; j < last; j++) {
            const vec v_j = h.v[j], w_j = h.w[j] = tau * mul_sub(along_v, v_j, h.y[j]);
            const vec u_j = h.u[j] = mul_sub(v, w_j, mul_sub(w, v_j, row[j]));
            square = mul_add(u_j, u_j, square);
        }
        squares[(last - 1) * step] = square;
        tau = make_reflector(h.u, last, square);

        index_t i = 0;
        for (; i < last % FUSED_ROWS; i++)
            update_and_multiply(matrix, h, i, 1);
        for (; i < last; i += FUSED_ROWS)
            update_and_multiply(matrix, h, i, FUSED_ROWS);

        along_v = dot(h.u, h.y, last) * tau * 0.5f;
        vec *spare = h.v;
        h.v = h.u, h.u = spare;
    }
}
