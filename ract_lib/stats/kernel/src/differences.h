/* The matrix of one labelling, whose eigenvalues are wanted. */
#pragma once

#include "groups.h"
#include "scatter.h"

typedef struct {
    Square square;      /* The result. */
    index_t *members;   /* The smaller group, then for correlation the larger. */
    const float **rows; /* The rows whose scatter is being added. */
    float *sum;         /* Covariance: the smaller group's. */
    float *contrasts;   /* Correlation: n - 2 normalised rows, or CHUNK columns of them. */
    float *transposed;  /* Correlation by the Gram matrix: those columns as rows. */
} Builder;

/* With more features than contrasts, the Gram matrix of the contrasts is the smaller. */
INLINE bool needs_gram(const SpectraTask *task) {
    return task->rows && task->width > task->labellings.n - 2;
}

static Builder new_builder(Workspace *workspace, const SpectraTask *task) {
    const index_t n = task->labellings.n, size = needs_gram(task) ? n - 2 : task->width;
    const index_t stride = stride_for(size), height = round_up(size, TILE_ROWS);
    Builder builder = {
        .square = {allocate(workspace, height * stride, sizeof(float)), size, stride},
        .members = allocate(workspace, n + 1, sizeof(index_t)),
        .rows = allocate(workspace, CHUNK, sizeof(float *)),
    };
    if (needs_gram(task)) {
        builder.contrasts = allocate(workspace, height * CHUNK, sizeof(float));
        builder.transposed = allocate(workspace, CHUNK * stride, sizeof(float));
    } else if (task->rows) {
        builder.contrasts = allocate(workspace, n * stride, sizeof(float));
    } else {
        builder.sum = allocate(workspace, 2 * stride, sizeof(float));
    }
    return builder;
}

/* On the principal axes the pooled scatter T is diagonal, and the rows sum to zero. So with the
 * smaller group's scatter W and sum u, and l rows in the larger group, the difference is
 *
 *     (W - u u' / m) / (m - 1) - (T - W - u u' / l) / (l - 1). */
static void covariance_difference(Builder *builder, const SpectraTask *task, index_t which) {
    const index_t m = task->labellings.m, l = task->labellings.n - m;
    const Square square = builder->square;
    float *sum = builder->sum, *chunk_sum = sum + square.stride;

    list_group(builder->members, &task->labellings, which, true);
    memset(sum, 0, square.size * sizeof(float));
    for (index_t done = 0; done < m; done += CHUNK) {
        const index_t count = smaller(CHUNK, m - done);
        for (index_t k = 0; k < count; k++)
            builder->rows[k] = task->scores + builder->members[done + k] * task->stride;
        add_scatter(square, builder->rows, count, 1.0 / (m - 1) + 1.0 / (l - 1), done == 0);

        /* Taking off T as W grows keeps the diagonal small, and so its rounding errors. */
        const float share = (double)count / m / (l - 1);
        for (index_t i = 0; i < square.size; i++)
            square.entries[i * square.stride + i] -= share * task->totals[i];

        if (m != l) {
            sum_rows(chunk_sum, builder->rows, count, 0, square.size);
            for (index_t j = 0; j < square.size; j += LANES)
                AT(vec, sum + j) += AT(vec, chunk_sum + j);
        }
    }
    if (m != l) {
        builder->rows[0] = sum;
        add_scatter(square, builder->rows, 1, 1.0 / l / (l - 1) - 1.0 / m / (m - 1), false);
    }
}

/* Both groups' normalised contrasts, for `width` features from `first` on. */
static void write_contrasts(Builder *builder, index_t stride, const SpectraTask *task,
                            index_t first, index_t width) {
    const index_t m = task->labellings.m, l = task->labellings.n - m;
    normalised_contrasts(builder->contrasts, stride, task->rows + first, task->stride,
                         builder->members, m, width);
    normalised_contrasts(builder->contrasts + (m - 1) * stride, stride, task->rows + first,
                         task->stride, builder->members + m, l, width);
}

/* Add the scatter of consecutive rows that have the square's own stride. */
static void add_consecutive(Builder *builder, const float *rows, index_t count, float weight,
                            bool replace) {
    for (index_t done = 0; done < count; done += CHUNK) {
        const index_t chunk = smaller(CHUNK, count - done);
        for (index_t k = 0; k < chunk; k++)
            builder->rows[k] = rows + (done + k) * builder->square.stride;
        add_scatter(builder->square, builder->rows, chunk, weight, replace && done == 0);
    }
}

/* A group's correlation matrix is the scatter of its normalised contrasts. */
static void correlation_difference(Builder *builder, const SpectraTask *task, index_t which) {
    const index_t m = task->labellings.m, l = task->labellings.n - m;
    const index_t stride = builder->square.stride;
    list_groups(builder->members, &task->labellings, which);
    write_contrasts(builder, stride, task, 0, task->width);
    add_consecutive(builder, builder->contrasts, m - 1, task->scale, true);
    add_consecutive(builder, builder->contrasts + (m - 1) * stride, l - 1, -task->scale, false);
}

/* The Gram matrix of those contrasts, which gram.h turns into the difference. */
static void correlation_gram(Builder *builder, const SpectraTask *task, index_t which) {
    const Square square = builder->square;
    list_groups(builder->members, &task->labellings, which);
    for (index_t first = 0; first < task->width; first += CHUNK) {
        const index_t width = smaller(CHUNK, task->width - first);
        write_contrasts(builder, CHUNK, task, first, width);
        transpose(builder->transposed, square.stride, builder->contrasts, CHUNK, square.size,
                  width);
        add_consecutive(builder, builder->transposed, width, task->scale, first == 0);
    }
}
