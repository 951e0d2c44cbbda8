/* Which entries of a block could beat the bar, the largest entry so far.
 *
 * An entry is D^2 / V, with D the difference of two covariances and V = R1 / m^2 + R2 / l^2. R is
 * a group's sum of squares, about their mean, of the products of its centred x and y. All of that
 * costs two scatters of all n rows. But D needs only the smaller group's scatter, and a lower
 * bound on V is enough to rule out all but a few entries. There are two such bounds.
 *
 * Pooled, for groups of like size: V >= (R1 + R2) / l^2. Let Q be the like sum for the pooled x y,
 * which no labelling changes, and d the difference of the groups' means of x y. Centring x y in
 * each group leaves Q - d^2 m l / n. Centring x and y too, whose means in the smaller group are
 * a and b, shortens that vector by at most the length of a y + b x. With T the sum of x y, and x
 * and y of length sqrt(n), that is at most sqrt((n + |T|) (a^2 + b^2)).
 *
 * Own, for unlike sizes: V >= R1 / m^2, which is then most of V, and cheap as m is small. */
#pragma once

#include "groups.h"
#include "scatter.h"

/* Both bounds give away this much, far more than float32 can be wrong by. */
static const float RELATIVE_SLACK = 1e-3f, ABSOLUTE_SLACK = 1e-5f;

/* What no labelling changes, for one tile of entries. */
typedef struct {
    Tile totals;  /* The sum of x y, over l. */
    Tile spreads; /* Q, less the slack. */
} PooledTile;

typedef struct {
    index_t m, l;
    bool use_pooled_bound;
    const float **rows;    /* The smaller group's: as given if pooled, else centred. */
    const float **squares; /* Own bound: the same, squared. */
    float *means;          /* The smaller group's, by feature. */
    float *margins;        /* Pooled bound: each feature's part of what centring can do. */
    double bar;
    float weight; /* 1 / m + 1 / l, which turns the smaller group's scatter into a difference. */
    float lost;   /* m l / n, the reciprocal of that. */
    float reach;  /* l^2 / bar: an entry beats the bar only if reach D^2 > R1 + R2. */
} Screen;

/* One bit for each entry of a tile, row by row. */
typedef struct {
    uint64_t rows[TILE_ROWS];
} Candidates;

/* `rows` and `squares` are all n rows, and the same squared. */
INLINE void pool_tile(PooledTile *pooled, const float *const *rows, const float *const *squares,
                      index_t n, index_t l, index_t i, index_t j, int vectors) {
    Tile totals, fourth;
    product_tile(&totals, rows, rows, n, i, j, vectors);
    UNROLLED_FOR (int down = 0; down < TILE_ROWS; down++)
        UNROLLED_FOR (int v = 0; v < vectors; v++)
            pooled->totals.sums[down][v] = totals.sums[down][v] * (1.0f / l);
    product_tile(&fourth, squares, squares, n, i, j, vectors);
    UNROLLED_FOR (int down = 0; down < TILE_ROWS; down++)
        UNROLLED_FOR (int v = 0; v < vectors; v++) {
            const vec total = pooled->totals.sums[down][v];
            pooled->spreads.sums[down][v] =
                fourth.sums[down][v] * (1 - RELATIVE_SLACK) - total * total * ((float)l * l / n);
        }
}

/* Margins are l a^2, enlarged to cover the gap between D and d, which is a b (1 - m^2 / l^2). */
static void set_margins(Screen *screen, index_t first, index_t end) {
    const float m = screen->m, l = screen->l;
    const float growth = (1 - m * m / (l * l)) * sqrtf(screen->reach / (2 * (m + l)));
    for (index_t j = first; j < end; j += LANES) {
        const vec mean = magnitude(AT(vec, screen->means + j)), wide = mean * (1 + growth * mean);
        AT(vec, screen->margins + j) = wide * wide * l;
    }
}

/* With A^2 = reach d^2 and H the most that centring can shorten, an entry stays in if
 * (A + H)^2 > Q - d^2 m l / n. Squaring once more does away with the square roots. */
INLINE Candidates screen_pooled(const Screen *screen, const PooledTile *pooled, index_t i,
                                index_t j, int vectors) {
    Tile scatter;
    product_tile(&scatter, screen->rows, screen->rows, screen->m, i, j, vectors);
    const vec n_over_l = splat(screen->weight * screen->m);
    const vec d2_factor = splat(screen->reach + screen->lost), cross = splat(4 * screen->reach);
    Candidates found = {0};
    UNROLLED_FOR (int down = 0; down < TILE_ROWS; down++)
        UNROLLED_FOR (int v = 0; v < vectors; v++) {
            const vec total = pooled->totals.sums[down][v];
            const vec d = mul_sub(scatter.sums[down][v], splat(screen->weight), total), d2 = d * d;
            const vec h2 = (n_over_l + magnitude(total)) *
                           (AT(vec, screen->margins + j + v * LANES) + screen->margins[i + down]);
            const vec left = mul_sub(d2, d2_factor, pooled->spreads.sums[down][v] - h2);
            found.rows[down] |= (uint64_t)lanes_above(cross * d2 * h2, left * magnitude(left))
                                << v * LANES;
        }
    return found;
}

/* An entry stays in if D^2 > bar R1 / m^2. */
INLINE Candidates screen_own(const Screen *screen, const PooledTile *pooled, index_t i, index_t j,
                             int vectors) {
    Tile scatter, fourth;
    product_tile(&scatter, screen->rows, screen->rows, screen->m, i, j, vectors);
    product_tile(&fourth, screen->squares, screen->squares, screen->m, i, j, vectors);
    const float m = screen->m, l = screen->l;
    Candidates found = {0};
    UNROLLED_FOR (int down = 0; down < TILE_ROWS; down++)
        UNROLLED_FOR (int v = 0; v < vectors; v++) {
            const vec s = scatter.sums[down][v];
            const vec means = AT(vec, screen->means + j + v * LANES) * screen->means[i + down];
            const vec difference =
                s * screen->weight + means * (m / l * (1 + m / l)) - pooled->totals.sums[down][v];
            const vec most = magnitude(difference) + ABSOLUTE_SLACK;
            const vec spread = fourth.sums[down][v] * (1 - RELATIVE_SLACK) - s * s * (1 / m);
            const vec least = spread * ((float)screen->bar / (m * m));
            found.rows[down] |= (uint64_t)lanes_above(most * most, least) << v * LANES;
        }
    return found;
}
