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

/* Names follow LAPACK's dsterf: c and s are a rotation's squared cosine and sine. Gamma is divided
 * by r last, which shortens the chain. It also avoids c, which near 1 is rounded down more often
 * than up: over the sweeps of 2,000 rows that would cost the large eigenvalues 4e-5. */
INLINE void sweep(Tridiagonals t, const Batch *shift, index_t top) {
    const vec tiny = splat(1e-25f); /* Keeps p, and so every divisor, above zero. */
    vec c[CHAINS], s[CHAINS], gamma[CHAINS], p[CHAINS];
    UNROLLED_FOR (int k = 0; k < CHAINS; k++) {
        c[k] = splat(1), s[k] = splat(0);
        gamma[k] = t.diagonal[t.size].chain[k] - shift->chain[k];
        p[k] = mul_add(gamma[k], gamma[k], tiny);
    }
    for (index_t i = t.size - 1; i >= top - 1; i--)
        UNROLLED_FOR (int k = 0; k < CHAINS; k++) {
            const vec square = t.squares[i].chain[k], entry = t.diagonal[i].chain[k];
            const vec r = p[k] + square, inverse_r = 1 / r, inverse_p = 1 / p[k];
            const vec limit = mul_add(c[k], square, tiny); /* Of the next p, as c goes to 0. */
            const vec old_gamma = gamma[k];
            const vec r_gamma = mul_sub(square, old_gamma, p[k] * (entry - shift->chain[k]));
            t.squares[i + 1].chain[k] = s[k] * r;
            c[k] = p[k] * inverse_r;
            s[k] = square * inverse_r;
            gamma[k] = r_gamma * inverse_r;
            t.diagonal[i + 1].chain[k] = old_gamma + (entry - gamma[k]);
            p[k] = choose(c[k] > 1e-15f, mul_add(gamma[k], r_gamma * inverse_p, tiny), limit);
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

/* Take a converged eigenvalue off the top of each lane of one chain, and return the next shifts.
 * The lanes' tops, which lie from row `highest` to row `lowest`, are never far apart. */
INLINE vec deflate(Tridiagonals t, int k, mask *tops, vec negligible, int highest, int lowest) {
    vec first = {0}, second = {0}, below = {0};
    mask next_tops = *tops;
    for (int i = highest; i <= lowest; i++) {
        vec *entry = &t.diagonal[i].chain[k], *square = &t.squares[i].chain[k];
        vec *eigenvalue = &t.eigenvalues[i].chain[k];
        const mask on_top = *tops == i;
        /* Dropping an entry moves eigenvalues by its size at worst, mostly by its square. */
        const vec bound = 1e-10f * *entry * *entry + negligible;
        *eigenvalue = choose(on_top, *entry, *eigenvalue);
        next_tops -= on_top & ~(*square > bound);

        const mask is_next = next_tops == i, is_spent = next_tops > i;
        first = choose(is_next, *entry, first);
        second = choose(is_next, t.diagonal[i + 1].chain[k], second);
        below = choose(is_next, *square, below);
        *entry = choose(is_spent, splat(0), *entry);
        *square = choose(is_spent, splat(0), *square);
    }
    *tops = next_tops;
    return wilkinson_shift(first, second, below);
}

/* Fills `eigenvalues`, in no order. A lane that does not converge gets a NaN. */
NOINLINE void find_eigenvalues(Tridiagonals t) {
    const Batch negligible = negligible_squares(t);
    mask tops[CHAINS];
    for (int k = 0; k < CHAINS; k++)
        tops[k] = (mask){0} + 1;

    int highest = 1, lowest = 1;
    for (index_t sweeps = 0; sweeps < 30 * t.size; sweeps++) {
        Batch shift;
        int at_highest = 0, past_lowest = 0;
        UNROLLED_FOR (int k = 0; k < CHAINS; k++) {
            shift.chain[k] =
                deflate(t, k, &tops[k], negligible.chain[k], highest, smaller(lowest + 1, t.size));
            const vec rows = __builtin_convertvector(tops[k], vec);
            at_highest |= lanes_above(splat(highest + 1), rows);
            past_lowest |= lanes_above(rows, splat(lowest));
        }
        highest += !at_highest, lowest += !!past_lowest;
        if (highest > t.size)
            return;
        sweep(t, &shift, highest);
    }
    for (int k = 0; k < CHAINS; k++) {
        vec *last = &t.eigenvalues[t.size].chain[k];
        *last = choose(tops[k] > (int)t.size, *last, splat(NAN));
    }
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
