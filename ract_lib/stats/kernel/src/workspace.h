/* Scratch memory that is freed all at once, and the arithmetic of its sizes. */
#pragma once

#include "simd.h"

enum { CACHE_LINE = 64, MOST_ALLOCATIONS = 24 };

typedef struct {
    void *allocations[MOST_ALLOCATIONS];
    int used;
    bool failed;
} Workspace;

INLINE index_t smaller(index_t a, index_t b) {
    return a < b ? a : b;
}

/* An odd number of cache lines, so that a column does not crowd into a few sets of the cache. */
INLINE index_t stride_for(index_t width) {
    return round_up(width, PADDING) | PADDING;
}

/* Where row i starts in a lower triangle that is packed row by row. */
INLINE index_t triangle(index_t i) {
    return i * (i + 1) / 2;
}

/* Zeroed and aligned to a cache line. Check `failed` once, after the last allocation. */
static void *allocate(Workspace *workspace, index_t count, size_t size) {
    void *memory;
    if (posix_memalign(&memory, CACHE_LINE, (size_t)count * size)) {
        workspace->failed = true;
        return NULL;
    }
    workspace->allocations[workspace->used++] = memory;
    return memset(memory, 0, (size_t)count * size);
}

/* Returns whether every allocation had succeeded. */
static bool release(Workspace *workspace) {
    while (workspace->used)
        free(workspace->allocations[--workspace->used]);
    return !workspace->failed;
}
