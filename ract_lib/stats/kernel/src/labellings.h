/* The twin of labellings.py, which describes the stream. The two must agree to the bit. */
#pragma once

#include "kernel.h"

static const uint64_t GOLDEN_RATIO = 0x9E3779B97F4A7C15;

static inline uint64_t mix(uint64_t state) {
    state = (state ^ (state >> 30)) * 0xBF58476D1CE4E5B9;
    state = (state ^ (state >> 27)) * 0x94D049BB133111EB;
    return state ^ (state >> 31);
}

/* The top 64 bits of bits * bound, for a bound under 2^32. */
static inline uint64_t below(uint64_t bits, uint64_t bound) {
    return ((bits >> 32) * bound + ((bits & 0xFFFFFFFF) * bound >> 32)) >> 32;
}

/* Set `size` of the n bytes of `chosen`, which start as zeros. */
static void draw_subset(uint8_t *chosen, index_t n, index_t size, uint64_t key, uint64_t number) {
    uint64_t state = mix(mix(key) + number * GOLDEN_RATIO);
    for (index_t last = n - size; last < n; last++) {
        state += GOLDEN_RATIO;
        const uint64_t pick = below(mix(state), last + 1);
        /* Floyd's rule, without a branch: if the pick is taken already, take the last. */
        chosen[last] = chosen[pick];
        chosen[pick] = 1;
    }
}
