/* The matrix of one labelling, whose eigenvalues are wanted. */
#pragma once

#include "sharing.h"

typedef struct {
    Sharers sharers;
    Square square;      /* The result: one of theirs. */
    index_t *members;   /* The smaller group and, where it is needed, the larger after it. */
    const float **rows; /* The rows whose scatter is being added. */
    float *sum;         /* The smaller group's. */
    float *scales[2];   /* Correlation: what normalises each feature, in either group. */
    float *contrasts;   /* Correlation: n - 2 normalised rows, or CHUNK columns of them. */
    float *transposed;  /* Correlation by the Gram matrix: those columns as rows. */
    float *scaled;      /* With weights: CHUNK rows, each times the root of its weight. */
} Builder;

/* With more features than contrasts, the Gram matrix of the contrasts is the smaller. */
INLINE bool needs_gram(const SpectraTask *task) {
    return task->rows && task->width > task->labellings.n - 2;
}

static Builder new_builder(Workspace *workspace, const SpectraTask *task) {
    const index_t n = task->labellings.n, size = needs_gram(task) ? n - 2 : task->width;
    const index_t stride = stride_for(size), height = round_up(size, LANES);
    const Sharers sharers = new_sharers(workspace, task, size);
    Builder builder = {
        .sharers = sharers,
        .square = {sharers.squares[0].entries, size, stride},
        .sum = sharers.sums[0],
        .members = allocate(workspace, n + 1, sizeof(index_t)),
        .rows = allocate(workspace, CHUNK, sizeof(float *)),
    };
    if (needs_gram(task)) {
        builder.contrasts = allocate(workspace, height * CHUNK, sizeof(float));
        builder.transposed = allocate(workspace, CHUNK * stride, sizeof(float));
    } else if (task->rows) {
        builder.contrasts = allocate(workspace, n * stride, sizeof(float));
        for (int g = 0; g < 2; g++)
            builder.scales[g] = allocate(workspace, stride, sizeof(float));
    } else if (task->weights) {
        builder.scaled = allocate(workspace, CHUNK * stride, sizeof(float));
    }
    return builder;
}

/* Labellings must come in order, since the first of some sharers does the work of all. */
static void scatter_smaller(Builder *builder, const SpectraTask *task, index_t which, float weight,
                            double taken) {
    const int turn = which % builder->sharers.count;
    if (turn == 0)
        scatter_groups(&builder->sharers, task, which, weight, taken);
    builder->square = builder->sharers.squares[turn], builder->sum = builder->sharers.sums[turn];
    list_group(builder->members, &task->labellings, which, true);
}

/* On the principal axes the pooled scatter T is diagonal, and the rows sum to zero. So with the
 * smaller group's scatter W and sum u, and l rows in the larger group, the difference is
 *
 *     (W - u u' / m) / (m - 1) - (T - W - u u' / l) / (l - 1). */
static void covariance_difference(Builder *builder, const SpectraTask *task, index_t which) {
    const index_t m = task->labellings.m, l = task->labellings.n - m;
    scatter_smaller(builder, task, which, 1.0 / (m - 1) + 1.0 / (l - 1), 1.0 / (l - 1));
    if (m != l) {
        builder->rows[0] = builder->sum;
        const float weight = 1.0 / l / (l - 1) - 1.0 / m / (m - 1);
        add_scatter(builder->square, builder->rows, 1, weight, false);
    }
}

/* The same shortcut for correlations, on standardised features, where T is full. It gives up if
 * a group's variance is the small remainder of a subtraction, as that of a constant is. */
static bool correlation_from_smaller(Builder *builder, const SpectraTask *task, index_t which) {
    const index_t m = task->labellings.m, l = task->labellings.n - m;
    scatter_smaller(builder, task, which, 1, 0);
    const Square square = builder->square;
    float *sum = builder->sum, *small_scale = builder->scales[0], *large_scale = builder->scales[1];

    const float over_m = 1.0f / m, over_l = 1.0f / l;
    for (index_t i = 0; i < square.size; i++) {
        const float w = square.entries[i * square.stride + i], u2 = sum[i] * sum[i];
        const float t = task->totals[i * task->stride + i];
        const float small = w - u2 * over_m, large = t - w - u2 * over_l;
        if (!(small > 0.25f * w + 1e-12f && large > 0.1f * t))
            return false;
        small_scale[i] = sqrtf(task->scale / small);
        large_scale[i] = sqrtf(task->scale / large);
    }
    for (index_t i = 0; i < square.size; i++) {
        const vec small_mean = splat(sum[i] * over_m), large_mean = splat(sum[i] * over_l);
        const vec small_i = splat(small_scale[i]), large_i = splat(large_scale[i]);
        float *row = square.entries + i * square.stride;
        for (index_t j = 0; j <= i; j += LANES) {
            const vec w = AT(vec, row + j), u = AT(vec, sum + j);
            const vec t = AT(vec, task->totals + i * task->stride + j);
            const vec small = mul_sub(small_mean, u, w) * small_i * AT(vec, small_scale + j);
            const vec large = mul_sub(large_mean, u, t - w) * large_i * AT(vec, large_scale + j);
            AT(vec, row + j) = small - large;
        }
    }
    return true;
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
static void add_consecutive(Builder *builder, Square square, const float *rows, index_t count,
                            float weight, bool replace) {
    for (index_t done = 0; done < count; done += CHUNK) {
        const index_t chunk = smaller(CHUNK, count - done);
        for (index_t k = 0; k < chunk; k++)
            builder->rows[k] = rows + (done + k) * square.stride;
        add_scatter(square, builder->rows, chunk, weight, replace && done == 0);
    }
}

/* A group's correlation matrix is the scatter of its normalised contrasts. */
static void correlation_from_both(Builder *builder, const SpectraTask *task, index_t which) {
    const index_t m = task->labellings.m, l = task->labellings.n - m;
    const Square square = builder->square;
    list_groups(builder->members, &task->labellings, which);
    write_contrasts(builder, square.stride, task, 0, task->width);
    const float *larger_group = builder->contrasts + (m - 1) * square.stride;
    add_consecutive(builder, square, builder->contrasts, m - 1, task->scale, true);
    add_consecutive(builder, square, larger_group, l - 1, -task->scale, false);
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
        add_consecutive(builder, square, builder->transposed, width, task->scale, first == 0);
    }
}

/* Rows of weight zero cost nothing, so a small group among many is cheap. */
static void weighted_scatter(Builder *builder, const SpectraTask *task, index_t which) {
    const index_t n = task->labellings.n;
    const float *weights = task->weights + which * n;
    const Square square = builder->square;

    for (index_t i = 0; i < square.size; i++)
        for (index_t j = 0; j <= i; j += LANES)
            AT(vec, square.entries + i * square.stride + j) =
                -AT(vec, task->totals + i * task->stride + j);
    for (float sign = -1; sign <= 1; sign += 2) {
        index_t listed = 0;
        for (index_t k = 0; k < n; k++) {
            builder->members[listed] = k;
            listed += sign * weights[k] > 0;
        }
        for (index_t done = 0; done < listed; done += CHUNK) {
            const index_t count = smaller(CHUNK, listed - done);
            for (index_t k = 0; k < count; k++) {
                const index_t member = builder->members[done + k];
                const vec root = splat(sqrtf(sign * weights[member]));
                for (index_t j = 0; j < square.size; j += LANES)
                    AT(vec, builder->scaled + k * square.stride + j) =
                        root * AT(vec, task->scores + member * task->stride + j);
            }
            add_consecutive(builder, square, builder->scaled, count, sign, false);
        }
    }
}

static void build_matrix(Builder *builder, const SpectraTask *task, index_t which) {
    if (task->weights)
        weighted_scatter(builder, task, which);
    else if (!task->rows)
        covariance_difference(builder, task, which);
    else if (needs_gram(task))
        correlation_gram(builder, task, which);
    else if (!correlation_from_smaller(builder, task, which))
        correlation_from_both(builder, task, which);
}
