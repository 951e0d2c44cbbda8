/* Eigenvalues of many tridiagonal matrices at once, by Pal, Walker and Kahan's root-free QL.
 *
 * All lanes sweep together, but each has its own shift and its own top row, and takes an
 * eigenvalue off the top when that one has converged. No lane waits or sweeps again for another's
 * sake, so a result does not depend on the neighbours. A sweep runs from the last row up to the
 * highest top of any lane; in the others it passes over a zero and then stirs only spent rows. */
#pragma once

#include "workspace.h"

/* A sweep is one long chain of dependent divisions. Interleaving four keeps the divider busy. */
enum { CHAINS = 4, BATCH = CHAINS * LANES };

/* One number for each labelling of a batch. */
typedef union {
    vec chain[CHAINS];
    float lane[BATCH];
} Batch;

/* Rows are 1 to size. Row 0 and two rows after the last are margins, which spare many tests. */
typedef struct {
    index_t size;
    Batch *diagonal;
    Batch *squares; /* Of the entry between this row and the next. */
    Batch *eigenvalues;
} Tridiagonals;

static Tridiagonals new_tridiagonals(Workspace *workspace, index_t size) {
    const index_t rows = size + 3;
    return (Tridiagonals){size, allocate(workspace, rows, sizeof(Batch)),
                          allocate(workspace, rows, sizeof(Batch)),
                          allocate(workspace, rows, sizeof(Batch))};
}

/* The eigenvalue of the top 2 x 2 block that is nearer to its first entry. */
INLINE vec wilkinson_shift(vec first, vec second, vec square) {
    const vec half_gap = (second - first) * 0.5f;
    const vec radius = square_root(mul_add(half_gap, half_gap, square + 1e-35f));
    return first - square / (half_gap + with_sign_of(half_gap, radius));
}

/* Names follow LAPACK's dsterf: c and s are a rotation's squared cosine and sine. */
INLINE void sweep(Tridiagonals t, const Batch *shift, index_t top) {
    const vec tiny = splat(1e-35f); /* Keeps p, and so every divisor, above zero. */
    vec c[CHAINS], s[CHAINS], gamma[CHAINS], p[CHAINS];
    UNROLLED_FOR (int k = 0; k < CHAINS; k++) {
        c[k] = splat(1), s[k] = splat(0);
        gamma[k] = t.diagonal[t.size].chain[k] - shift->chain[k];
        p[k] = mul_add(gamma[k], gamma[k], tiny);
    }
    for (index_t i = t.size - 1; i >= top - 1; i--)
        UNROLLED_FOR (int k = 0; k < CHAINS; k++) {
            const vec square = t.squares[i].chain[k], entry = t.diagonal[i].chain[k];
            const vec r = p[k] + square, inverse_r = 1 / r, inverse_c = r / p[k];
            const vec limit = mul_add(c[k], square, tiny); /* Of the next p, as c goes to 0. */
            const vec old_gamma = gamma[k];
            t.squares[i + 1].chain[k] = s[k] * r;
            c[k] = p[k] * inverse_r;
            s[k] = square * inverse_r;
            gamma[k] = mul_sub(s[k], old_gamma, c[k] * (entry - shift->chain[k]));
            t.diagonal[i + 1].chain[k] = old_gamma + (entry - gamma[k]);
            p[k] = choose(c[k] > 1e-15f, mul_add(gamma[k], gamma[k] * inverse_c, tiny), limit);
        }
}

/* The square of an entry so far below its matrix's norm that it may be dropped anywhere. */
INLINE Batch negligible_squares(Tridiagonals t) {
    Batch negligible;
    for (int k = 0; k < CHAINS; k++) {
        vec sum = splat(0);
        for (index_t i = 1; i <= t.size; i++)
            sum += mul_add(t.diagonal[i].chain[k], t.diagonal[i].chain[k], t.squares[i].chain[k]);
        negligible.chain[k] = sum * 1e-16f;
    }
    return negligible;
}

/* Fills `eigenvalues`, in no order. A lane that does not converge gets a NaN. */
NOINLINE void find_eigenvalues(Tridiagonals t) {
    const Batch negligible = negligible_squares(t);
    index_t tops[BATCH];
    for (int lane = 0; lane < BATCH; lane++)
        tops[lane] = 1;

    for (index_t sweeps = 0; sweeps < 30 * t.size; sweeps++) {
        Batch first, second, square, shift;
        index_t highest = t.size + 1;
        /* Free of branches, which would be mispredicted half of the time. */
        for (int lane = 0; lane < BATCH; lane++) {
            index_t top = tops[lane];
            const float entry = t.eigenvalues[top].lane[lane] = t.diagonal[top].lane[lane];
            /* Dropping an entry moves eigenvalues by its size at worst, mostly by its square. */
            const float bound = 1e-10f * entry * entry + negligible.lane[lane];
            tops[lane] = top += !(t.squares[top].lane[lane] > bound) & (top <= t.size);
            highest = smaller(highest, top);
            t.diagonal[top - 1].lane[lane] = t.squares[top - 1].lane[lane] = 0;
            first.lane[lane] = t.diagonal[top].lane[lane];
            second.lane[lane] = t.diagonal[top + 1].lane[lane];
            square.lane[lane] = t.squares[top].lane[lane];
        }
        if (highest > t.size)
            return;
        for (int k = 0; k < CHAINS; k++)
            shift.chain[k] = wilkinson_shift(first.chain[k], second.chain[k], square.chain[k]);
        sweep(t, &shift, highest);
    }
    for (int lane = 0; lane < BATCH; lane++)
        if (tops[lane] <= t.size)
            t.eigenvalues[t.size].lane[lane] = NAN;
}

/* The `kept` largest magnitudes in descending order, by insertion without branches.
 * Magnitudes are compared as integers, which orders them alike and puts a NaN first. */
static void sort_magnitudes(Batch *sorted, index_t kept, const Batch *values, index_t count) {
    memset(sorted, 0, kept * sizeof(Batch));
    for (index_t i = 0; i < count; i++) {
        vec moving[CHAINS];
        UNROLLED_FOR (int k = 0; k < CHAINS; k++)
            moving[k] = magnitude(values[i].chain[k]);
        for (index_t place = 0; place < smaller(kept, i + 1); place++)
            UNROLLED_FOR (int k = 0; k < CHAINS; k++) {
                const vec held = sorted[place].chain[k];
                const mask swap = (mask)moving[k] > (mask)held;
                sorted[place].chain[k] = choose(swap, moving[k], held);
                moving[k] = choose(swap, held, moving[k]);
            }
    }
}
