/* One entry of Cai, Liu and Xia's statistic, in float64, with vectors along the samples. */
#pragma once

#include "workspace.h"

/* A variance this far below the mean square that it was computed from is rounding error. */
static const double VANISHING = 1e-12;

/* A labelling as weights: 1 for a group's members, 0 for the others and for the padding. */
typedef struct {
    double *weights[2];
    double inverse_sizes[2];
    index_t n;
} Split;

static void set_split(Split *split, const uint8_t *small) {
    for (index_t k = 0; k < split->n; k++) {
        split->weights[0][k] = small[k] != 0;
        split->weights[1][k] = small[k] == 0;
    }
}

NOINLINE double clx_entry(const Split *split, const double *x, const double *y) {
    dvec x_mean[2] = {0}, y_mean[2] = {0}, sum[2] = {0}, squares[2] = {0};
    for (index_t k = 0; k < split->n; k += DOUBLE_LANES)
        UNROLLED_FOR (int g = 0; g < 2; g++) {
            const dvec weight = AT(dvec, split->weights[g] + k);
            x_mean[g] = double_mul_add(weight, AT(dvec, x + k), x_mean[g]);
            y_mean[g] = double_mul_add(weight, AT(dvec, y + k), y_mean[g]);
        }
    UNROLLED_FOR (int g = 0; g < 2; g++) {
        x_mean[g] = lane_sum(x_mean[g]) * split->inverse_sizes[g] - (dvec){0};
        y_mean[g] = lane_sum(y_mean[g]) * split->inverse_sizes[g] - (dvec){0};
    }
    for (index_t k = 0; k < split->n; k += DOUBLE_LANES)
        UNROLLED_FOR (int g = 0; g < 2; g++) {
            const dvec product = (AT(dvec, x + k) - x_mean[g]) * (AT(dvec, y + k) - y_mean[g]) *
                                 AT(dvec, split->weights[g] + k);
            sum[g] += product;
            squares[g] = double_mul_add(product, product, squares[g]);
        }

    double covariance[2], mean_square = 0, variance = 0;
    UNROLLED_FOR (int g = 0; g < 2; g++) {
        const double inverse = split->inverse_sizes[g], moment = lane_sum(squares[g]) * inverse;
        covariance[g] = lane_sum(sum[g]) * inverse;
        mean_square += moment * inverse;
        variance += (moment - covariance[g] * covariance[g]) * inverse;
    }
    const double difference = covariance[0] - covariance[1];
    return variance > VANISHING * mean_square ? difference * difference / variance : 0;
}
