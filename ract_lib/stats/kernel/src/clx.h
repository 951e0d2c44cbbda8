/* Cai, Liu and Xia's largest entry: screen all in float32, and compute the survivors in float64.
 *
 * The screen never drops an entry that beats the bar. So the maximum is the float64 one. */
#pragma once

#include "clx_entry.h"
#include "clx_screen.h"

/* Features on a side of a block: whole tiles in every build, and about a second-level cache. */
enum { BLOCK = 288 };

/* The entries (i, j) with down <= i < down_end, across <= j < across_end and j <= i. */
typedef struct {
    index_t down, down_end, across, across_end;
} Block;

typedef struct {
    const ClxTask *task;
    Block block;
    PooledTile *pooled; /* The block's, in the order in which FOR_EACH_TILE visits them. */
    Screen screen;
    Split split;
    index_t *members;
    float *centred, *squares; /* Room for the screen's rows. */
} Search;

#define FOR_EACH_TILE(block, i, j)                                                                 \
    for (index_t j = (block).across; j < (block).across_end; j += TILE_COLUMNS)                    \
        for (index_t i = j > (block).down ? j : (block).down; i < (block).down_end; i += TILE_ROWS)

/* Call `visit(..., first, end)` for the block's features across and, if they are others, down. */
#define FOR_EACH_SIDE(block, visit, ...)                                                           \
    do {                                                                                           \
        visit(__VA_ARGS__, (block).across, (block).across_end);                                    \
        if ((block).down != (block).across)                                                        \
            visit(__VA_ARGS__, (block).down, (block).down_end);                                    \
    } while (0)

static void square_all_rows(Search *search, index_t first, index_t end) {
    const ClxTask *task = search->task;
    for (index_t k = 0; k < task->labellings.n; k++)
        for (index_t j = first; j < end; j += LANES) {
            const vec x = AT(vec, task->standard + k * task->stride + j);
            AT(vec, search->squares + k * task->stride + j) = x * x;
        }
}

NOINLINE void pool_block(Search *search) {
    const ClxTask *task = search->task;
    const Screen *screen = &search->screen;
    const index_t n = task->labellings.n;
    FOR_EACH_SIDE(search->block, square_all_rows, search);
    for (index_t k = 0; k < n; k++)
        screen->rows[k] = task->standard + k * task->stride;
    PooledTile *pooled = search->pooled;
    FOR_EACH_TILE (search->block, i, j)
        WITH_VECTORS_FOR(i + TILE_ROWS - j, pool_tile, pooled++, screen->rows, screen->squares, n,
                         screen->l, i, j);
}

/* Find the smaller group's means and, for the own bound, its centred rows and their squares. */
static void describe_group(Search *search, index_t first, index_t end) {
    const Screen *screen = &search->screen;
    const index_t stride = search->task->stride;
    add_rows(screen->means, screen->rows, screen->m, first, end, true);
    for (index_t j = first; j < end; j += LANES)
        AT(vec, screen->means + j) *= 1.0f / screen->m;
    if (screen->use_pooled_bound)
        return;
    for (index_t k = 0; k < screen->m; k++)
        for (index_t j = first; j < end; j += LANES) {
            const vec x = AT(vec, screen->rows[k] + j) - AT(vec, screen->means + j);
            AT(vec, search->centred + k * stride + j) = x;
            AT(vec, search->squares + k * stride + j) = x * x;
        }
}

static void set_bar(Search *search, double bar) {
    Screen *screen = &search->screen;
    screen->bar = bar;
    screen->reach = (double)screen->l * screen->l / (bar + 1e-12);
    FOR_EACH_SIDE(search->block, set_margins, screen);
}

static void load_labelling(Search *search, index_t which) {
    const ClxTask *task = search->task;
    const Screen *screen = &search->screen;
    set_split(&search->split, task->labellings.small + which * task->labellings.n);
    list_group(search->members, &task->labellings, which, true);
    for (index_t k = 0; k < screen->m; k++)
        screen->rows[k] = task->standard + search->members[k] * task->stride;
    FOR_EACH_SIDE(search->block, describe_group, search);
    if (!screen->use_pooled_bound)
        for (index_t k = 0; k < screen->m; k++)
            screen->rows[k] = search->centred + k * task->stride;
}

/* The largest of a tile's candidates and `largest`. */
NOINLINE double examine(Search *search, const Candidates *found, index_t i, index_t j,
                        double largest) {
    const ClxTask *task = search->task;
    for (index_t row = i; row < smaller(i + TILE_ROWS, task->width); row++)
        for (uint64_t bits = found->rows[row - i]; bits; bits &= bits - 1) {
            const index_t column = j + __builtin_ctzll(bits);
            if (column > row)
                break;
            const double entry =
                clx_entry(&search->split, task->columns + row * task->column_stride,
                          task->columns + column * task->column_stride);
            if (entry > largest)
                largest = entry;
        }
    if (largest > search->screen.bar)
        set_bar(search, largest);
    return largest;
}

/* The largest of the loaded labelling's entries in the block and `largest`. */
NOINLINE double search_block(Search *search, double largest) {
    const Screen *screen = &search->screen;
    const PooledTile *pooled = search->pooled;
    set_bar(search, fmax(largest, search->task->floor));
    FOR_EACH_TILE (search->block, i, j) {
        const index_t columns = i + TILE_ROWS - j;
        const Candidates found =
            screen->use_pooled_bound
                ? WITH_VECTORS_FOR(columns, screen_pooled, screen, pooled, i, j)
                : WITH_VECTORS_FOR(columns, screen_own, screen, pooled, i, j);
        pooled++;
        if (found.rows[0] | found.rows[1] | found.rows[2] | found.rows[3]) {
            largest = examine(search, &found, i, j, largest);
            if (largest > search->task->ceiling)
                return largest;
        }
    }
    return largest;
}

/* Blocks are the outer loop, so that a block's pooled sums serve every labelling. */
static void search_all(Search *search) {
    const ClxTask *task = search->task;
    const index_t p = task->width;
    for (index_t k = 0; k < task->labellings.n; k++)
        search->screen.squares[k] = search->squares + k * task->stride;
    memset(task->out, 0, task->labellings.count * sizeof(double));

    for (index_t down = 0; down < p; down += BLOCK)
        for (index_t across = 0; across <= down; across += BLOCK) {
            search->block =
                (Block){down, smaller(down + BLOCK, p), across, smaller(across + BLOCK, p)};
            pool_block(search);
            for (index_t which = 0; which < task->labellings.count; which++)
                if (task->out[which] <= task->ceiling) {
                    load_labelling(search, which);
                    task->out[which] = search_block(search, task->out[which]);
                }
        }
}

static bool clx(const ClxTask *task) {
    const index_t n = task->labellings.n, m = task->labellings.m, l = n - m;
    const index_t side = round_up(smaller(BLOCK, task->width), TILE_COLUMNS);
    Workspace workspace = {0};
    Search search = {
        .task = task,
        .pooled = allocate(&workspace, side / TILE_ROWS * side / TILE_COLUMNS, sizeof(PooledTile)),
        .members = allocate(&workspace, n + 1, sizeof(index_t)),
        .centred = allocate(&workspace, m * task->stride, sizeof(float)),
        .squares = allocate(&workspace, n * task->stride, sizeof(float)),
    };
    search.screen = (Screen){
        .m = m,
        .l = l,
        .weight = 1.0 / m + 1.0 / l,
        .lost = (double)m * l / n,
        .use_pooled_bound = 2 * l < 3 * m,
        .rows = allocate(&workspace, n, sizeof(float *)),
        .squares = allocate(&workspace, n, sizeof(float *)),
        .means = allocate(&workspace, task->stride, sizeof(float)),
        .margins = allocate(&workspace, task->stride, sizeof(float)),
    };
    search.split = (Split){.inverse_sizes = {1.0 / m, 1.0 / l}, .n = n};
    for (int g = 0; g < 2; g++)
        search.split.weights[g] = allocate(&workspace, task->column_stride, sizeof(double));

    if (!workspace.failed)
        search_all(&search);
    return release(&workspace);
}
