/* He and Chen's statistic for two groups of one size, without going through their rows.
 *
 * Centre the pooled rows x, and let s be 1 in one group and -1 in the other. The groups' means are
 * then u = s'x / n and -u. Expanding reference.py's formula about zero, the terms that are cubic in
 * s cancel between the groups. For features a and b = a + q, with T the pooled sum of x_a x_b,
 *
 *     S_q = constant + s'G s + the sum over a of u_a u_b (quartic u_a u_b + mixed T).
 *
 * G is n x n, and no labelling changes it. Vectors run along q. */
#pragma once

#include "groups.h"

/* Beyond this share of a feature's squares between the groups, the expansion cancels too much. */
static const float MOST_BETWEEN = 0.75f;
/* Partial sums, which hide the latency of the additions. */
enum { LAGGED_PARTS = 4 };

/* The caller's array. Each row has one number for each superdiagonal. */
typedef struct {
    float *pairs;  /* n x n: the sum over a group's pairs j <= k is s'G s. */
    float *totals; /* T for each a, times `mixed`. */
    float *constant;
    index_t stride;
} Form;

static Form form_of(const SuperdiagonalsTask *task) {
    const index_t n = task->labellings.n, stride = round_up(task->kept, PADDING);
    float *totals = task->form + n * n * stride;
    return (Form){task->form, totals, totals + round_up(task->width, PADDING) * stride, stride};
}

/* The weights of the expansion's terms. Q is a feature's pooled sum of squares. */
typedef struct {
    double difference; /* (s'(x_a x_b))^2 */
    double third;      /* u_b s'(x_a^2 x_b), and its mirror image */
    double spread;     /* Q_a u_b^2, and its mirror image */
    double variances;  /* s'(x_a^2) s'(x_b^2), and Q_a Q_b */
    double fourth;     /* the pooled sum of x_a^2 x_b^2 */
    double total;      /* T^2 */
    double mixed, quartic;
} Expansion;

static Expansion expansion(double m) {
    const double n = 2 * m, scale = 1 / (m * (m - 2) * (m - 3));
    const double variances = scale / (2 * (m - 1));
    const double total = variances * (m - 2) * (m + 1) / (m - 1);
    return (Expansion){.difference = 1 / ((m - 1) * (m - 1)) + total,
                       .third = 2 * m * scale,
                       .spread = -m * scale - n * variances,
                       .variances = variances,
                       .fourth = -m * scale,
                       .total = total,
                       .mixed = -4 * m * scale - 2 * n * total,
                       .quartic = 3 * m * n * scale + n * n * (variances + total)};
}

/* The pooled rows, centred, and room for two more. Zeros follow each for lags to run into. */
typedef struct {
    float *rows, *squares, *first, *second;
    index_t stride;
} Pooled;

static Pooled new_pooled(Workspace *workspace, const SuperdiagonalsTask *task) {
    const index_t n = task->labellings.n, stride = stride_for(task->width + 2 * PADDING);
    float *rows = allocate(workspace, (n + 3) * stride, sizeof(float));
    index_t *everyone = allocate(workspace, n, sizeof(index_t));
    if (workspace->failed)
        return (Pooled){0};
    for (index_t k = 0; k < n; k++)
        everyone[k] = k;
    float *squares = rows + n * stride;
    centre_float32((Group_float32){rows, squares, n, stride}, task, everyone);
    return (Pooled){rows, squares, squares + stride, squares + 2 * stride, stride};
}

/* The sums of v[a] v[a + lag], for a vector of lags from q on. */
INLINE vec lagged(const float *v, index_t width, index_t q) {
    vec sums[LAGGED_PARTS] = {0};
    for (index_t a = 0; a < width - q; a += LAGGED_PARTS)
        UNROLLED_FOR (int part = 0; part < LAGGED_PARTS; part++)
            sums[part] = mul_add(splat(v[a + part]), AT(vec, v + a + part + q), sums[part]);
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

static void fill_totals(Form form, Pooled pooled, const SuperdiagonalsTask *task) {
    const Expansion weights = expansion(task->labellings.m);
    for (index_t q = 0; q < task->kept; q += LANES) {
        vec constant = lagged(pooled.squares, task->width, q) * (float)weights.variances;
        for (index_t a = 0; a < task->width - q; a++) {
            vec total = {0}, fourth = {0};
            for (index_t k = 0; k < task->labellings.n; k++) {
                const float *x = pooled.rows + k * pooled.stride + a;
                const vec product = x[0] * AT(vec, x + q);
                total += product;
                fourth = mul_add(product, product, fourth);
            }
            AT(vec, form.totals + a * form.stride + q) = total * (float)weights.mixed;
            constant += total * total * (float)weights.total + fourth * (float)weights.fourth;
        }
        AT(vec, form.constant + q) = constant;
    }
}

/* G[j][k] is bilinear in x_j x_k and x_j^2 + x_k^2, so completing the square leaves two lagged
 * sums. That adds terms of j alone or k alone, which do not count since s sums to zero. */
static void fill_pairs(Form form, Pooled pooled, const SuperdiagonalsTask *task) {
    const index_t n = task->labellings.n;
    const Expansion weights = expansion(task->labellings.m);
    const float of_own = weights.third / (2 * n * weights.difference);
    const float of_all = weights.spread / (n * n * weights.difference);
    const float first = weights.difference;
    const float second = weights.variances / 2 - first * of_own * of_own;
    for (index_t j = 0; j < n; j++)
        for (index_t k = j; k < n; k++) {
            for (index_t a = 0; a < task->width; a += LANES) {
                const vec x = AT(vec, pooled.rows + j * pooled.stride + a);
                const vec y = AT(vec, pooled.rows + k * pooled.stride + a), own = x * x + y * y;
                AT(vec, pooled.first + a) =
                    x * y + (own * of_own + AT(vec, pooled.squares + a) * of_all);
                AT(vec, pooled.second + a) = own;
            }
            for (index_t q = 0; q < task->kept; q += LANES)
                AT(vec, form.pairs + (j * n + k) * form.stride + q) =
                    AT(vec, form.pairs + (k * n + j) * form.stride + q) =
                        lagged(pooled.first, task->width, q) * first +
                        lagged(pooled.second, task->width, q) * second;
        }
}

/* Once G's rows and columns sum to zero, s'G s is four times the sum within either group. */
static void centre_pairs(Form form, index_t n, index_t kept) {
    const index_t steps[2] = {form.stride, n * form.stride};
    for (index_t q = 0; q < kept; q += LANES) {
        for (int axis = 0; axis < 2; axis++)
            for (index_t j = 0; j < n; j++) {
                float *line = form.pairs + j * steps[1 - axis] + q;
                vec sum = {0};
                for (index_t k = 0; k < n; k++)
                    sum += AT(vec, line + k * steps[axis]);
                for (index_t k = 0; k < n; k++)
                    AT(vec, line + k * steps[axis]) -= sum * (1.0f / n);
            }
        for (index_t j = 0; j < n; j++)
            for (index_t k = j; k < n; k++)
                AT(vec, form.pairs + (j * n + k) * form.stride + q) *= j == k ? 4.0f : 8.0f;
    }
}

static bool superdiagonal_form(const SuperdiagonalsTask *task) {
    Workspace workspace = {0};
    const Pooled pooled = new_pooled(&workspace, task);
    if (!workspace.failed) {
        fill_totals(form_of(task), pooled, task);
        fill_pairs(form_of(task), pooled, task);
        centre_pairs(form_of(task), task->labellings.n, task->kept);
    }
    return release(&workspace);
}

/* Put a group's means in `first`. Returns whether they are small enough for the expansion. */
static bool find_means(Pooled pooled, const SuperdiagonalsTask *task, const index_t *members) {
    const index_t m = task->labellings.m;
    int too_large = 0;
    for (index_t a = 0; a < task->width; a += LANES) {
        vec sum = {0};
        for (index_t k = 0; k < m; k++)
            sum += AT(vec, pooled.rows + members[k] * pooled.stride + a);
        const vec mean = AT(vec, pooled.first + a) = sum * (1.0f / m);
        too_large |= lanes_above(2 * mean * sum, MOST_BETWEEN * AT(vec, pooled.squares + a));
    }
    return !too_large;
}

INLINE vec sum_of_pairs(Form form, const index_t *members, index_t m, index_t q) {
    vec sum = {0};
    for (index_t j = 0; j < m; j++) {
        const float *row = form.pairs + members[j] * 2 * m * form.stride + q;
        vec in_row = {0};
        for (index_t k = j; k < m; k++)
            in_row += AT(vec, row + members[k] * form.stride);
        sum += in_row;
    }
    return sum;
}

INLINE vec sum_of_means(Form form, const float *u, index_t width, float quartic, index_t q) {
    vec sums[LAGGED_PARTS] = {0};
    for (index_t a = 0; a < width - q; a += LAGGED_PARTS)
        UNROLLED_FOR (int part = 0; part < LAGGED_PARTS; part++) {
            const vec product = u[a + part] * AT(vec, u + a + part + q);
            const vec total = AT(vec, form.totals + (a + part) * form.stride + q);
            sums[part] = mul_add(product, mul_add(splat(quartic), product, total), sums[part]);
        }
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

/* NaN in front asks for the labelling again, from its rows. */
static bool superdiagonals_from_form(const SuperdiagonalsTask *task) {
    const index_t m = task->labellings.m;
    const Form form = form_of(task);
    const float quartic = expansion(m).quartic;
    Workspace workspace = {0};
    const Pooled pooled = new_pooled(&workspace, task);
    index_t *members = allocate(&workspace, task->labellings.n + 1, sizeof(index_t));

    for (index_t which = 0; which < task->labellings.count && !workspace.failed; which++) {
        double *out = task->out + which * task->kept;
        list_group(members, &task->labellings, which, true);
        if (!find_means(pooled, task, members)) {
            out[0] = NAN;
            continue;
        }
        for (index_t q = 0; q < task->kept; q += LANES) {
            const vec sum = AT(vec, form.constant + q) + sum_of_pairs(form, members, m, q) +
                            sum_of_means(form, pooled.first, task->width, quartic, q);
            for (int lane = 0; lane < smaller(LANES, task->kept - q); lane++)
                out[q + lane] = sum[lane];
        }
    }
    return release(&workspace);
}
