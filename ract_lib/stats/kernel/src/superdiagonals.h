/* He and Chen's statistic for each superdiagonal, with vectors along the superdiagonal.
 *
 * An entry contributes the squared difference of the two covariances, less an unbiased estimate of
 * the variance of each. Written so, the U-statistic cancels little unless there is a gross outlier.
 * For those the same code is compiled again in float64. */
#pragma once

#include "groups.h"

/* Superdiagonals that share one pass over the rows. */
enum { BAND = 6 };

#define real float
#define real_vec vec
#define real_mul_add mul_add
#define STORE_DOUBLES(pointer, x) (AT(half_vec, pointer) = __builtin_convertvector(x, half_vec))
#define NAMED(name) name##_float32
#include "superdiagonal_sums.h"

#define real double
#define real_vec dvec
#define real_mul_add double_mul_add
#define STORE_DOUBLES(pointer, x) (AT(dvec, pointer) = (x))
#define NAMED(name) name##_float64
#include "superdiagonal_sums.h"

#include "superdiagonal_form.h"

static bool superdiagonals(const SuperdiagonalsTask *task) {
    if (task->form)
        return superdiagonals_from_form(task);
    return task->in_float64 ? superdiagonals_float64(task) : superdiagonals_float32(task);
}
