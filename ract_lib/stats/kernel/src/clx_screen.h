/* Which entries of a block could beat the bar, the largest entry so far.
 *
 * An entry is D^2 / V, with D the difference of two covariances and V = R1 / m^2 + R2 / l^2. R is
 * a group's sum of squares, about their mean, of the products of its centred x and y. All of that
 * costs two scatters of all n rows. But D needs only the smaller group's scatter, and a lower
 * bound on V is enough to rule out all but a few entries. There are two such bounds.
 *
 * Pooled, for groups of like size: V >= (R1 + R2) / l^2. Let Q be the like sum for the pooled x y,
 * which no labelling changes, and d the difference of the groups' means of x y. Centring x y in
 * each group leaves Q - d^2 m l / n. Centring x and y too, by means of at most a and b, shortens
 * that vector by at most sqrt(n) (|a| + |b|), since x and y have length sqrt(n). And D differs
 * from d by a b (1 - m^2 / l^2).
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
    float bar, reach;      /* reach is l / sqrt(bar). */
} Screen;

/* One bit for each entry of a tile, row by row. */
typedef struct {
    uint64_t rows[TILE_ROWS];
} Candidates;

/* `rows` and `squares` are all n rows, and the same squared. */
INLINE void pool_tile(PooledTile *pooled, const float *const *rows, const float *const *squares,
                      index_t n, index_t l, index_t i, index_t j, int vectors) {
    Tile totals, fourth;
    scatter_tile(&totals, rows, n, i, j, vectors);
    UNROLL
    for (int down = 0; down < TILE_ROWS; down++)
        UNROLL
    for (int v = 0; v < vectors; v++)
        pooled->totals.sums[down][v] = totals.sums[down][v] * (1.0f / l);
    scatter_tile(&fourth, squares, n, i, j, vectors);
    UNROLL
    for (int down = 0; down < TILE_ROWS; down++)
        UNROLL
    for (int v = 0; v < vectors; v++) {
        const vec total = pooled->totals.sums[down][v];
        pooled->spreads.sums[down][v] =
            fourth.sums[down][v] * (1 - RELATIVE_SLACK) - total * total * ((float)l * l / n);
    }
}

/* The margins of features `first` to `end` at the present bar, using |a b| <= (a^2 + b^2) / 2. */
static void set_margins(Screen *screen, index_t first, index_t end) {
    const float ratio = (float)screen->m / screen->l, length = sqrtf(screen->m + screen->l);
    const float curvature = screen->reach * (1 - ratio * ratio) / 2;
    for (index_t j = first; j < end; j += LANES) {
        const vec mean = magnitude(AT(vec, screen->means + j));
        AT(vec, screen->margins + j) = mean * (length + curvature * mean);
    }
}

/* An entry stays in if (reach |d| + its two margins)^2 + d^2 m l / n > Q. */
INLINE Candidates screen_pooled(const Screen *screen, const PooledTile *pooled, index_t i,
                                index_t j, int vectors) {
    Tile scatter;
    scatter_tile(&scatter, screen->rows, screen->m, i, j, vectors);
    const float weight = 1.0f / screen->m + 1.0f / screen->l, lost = 1 / weight;
    Candidates found = {0};
    UNROLL
    for (int down = 0; down < TILE_ROWS; down++)
        UNROLL
    for (int v = 0; v < vectors; v++) {
        const vec d =
            magnitude(mul_sub(scatter.sums[down][v], splat(weight), pooled->totals.sums[down][v]));
        const vec margin = AT(vec, screen->margins + j + v * LANES) + screen->margins[i + down];
        const vec needed = mul_add(d, splat(screen->reach), margin);
        const vec left = mul_sub(d * d, splat(lost), pooled->spreads.sums[down][v]);
        found.rows[down] |= (uint64_t)lanes_above(needed * needed, left) << v * LANES;
    }
    return found;
}

/* An entry stays in if D^2 > bar R1 / m^2. */
INLINE Candidates screen_own(const Screen *screen, const PooledTile *pooled, index_t i, index_t j,
                             int vectors) {
    Tile scatter, fourth;
    scatter_tile(&scatter, screen->rows, screen->m, i, j, vectors);
    scatter_tile(&fourth, screen->squares, screen->m, i, j, vectors);
    const float m = screen->m, l = screen->l;
    Candidates found = {0};
    UNROLL
    for (int down = 0; down < TILE_ROWS; down++)
        UNROLL
    for (int v = 0; v < vectors; v++) {
        const vec s = scatter.sums[down][v];
        const vec means = AT(vec, screen->means + j + v * LANES) * screen->means[i + down];
        const vec difference =
            s * (1 / m + 1 / l) + means * (m / l * (1 + m / l)) - pooled->totals.sums[down][v];
        const vec most = magnitude(difference) + ABSOLUTE_SLACK;
        const vec spread = fourth.sums[down][v] * (1 - RELATIVE_SLACK) - s * s * (1 / m);
        const vec least = spread * (screen->bar / (m * m));
        found.rows[down] |= (uint64_t)lanes_above(most * most, least) << v * LANES;
    }
    return found;
}
