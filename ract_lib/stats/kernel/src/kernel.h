/* What module.c asks of each build of the kernel.
 *
 * The algorithms are headers, written once on the vector types of simd.h. Each variant_*.c
 * compiles all of them for one instruction set, and module.c picks among those at run time. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef ptrdiff_t index_t;

/* Rows of every matrix are padded with zeros to a multiple of this, the widest vector of floats. */
enum { PADDING = 16 };

static inline index_t round_up(index_t value, index_t multiple) {
    return (value + multiple - 1) / multiple * multiple;
}

/* `count` labellings of n samples, one byte for each. It is set for the m of the smaller group. */
typedef struct {
    const uint8_t *small;
    index_t count, n, m;
} Labellings;

typedef struct {
    Labellings labellings;
    index_t width, stride;
    /* For covariance, the rows on their principal axes and each axis's sum of squares. For
     * correlation, the standardised rows and their scatter; both are NULL if width > n - 2. */
    const float *scores, *totals;
    /* count x n, in place of the labellings, whose m is then 0. The matrix is the weighted
     * scatter of the scores less `totals`, which is full. */
    const float *weights;
    const double *rows;   /* Correlation: the rows as given. NULL for covariance. */
    float scale;          /* Correlation: the factor that brings the matrices' norm near one. */
    const double *floors; /* Summed over the smaller group, the least trusted squared norm. */
    bool may_share;       /* Whether neighbours may sway a labelling's rounding; see sharing.h. */
    index_t kept;         /* Singular values to report. */
    double *out;          /* count x kept. NaN in front asks for the labelling again in float64. */
} SpectraTask;

typedef struct {
    Labellings labellings;
    index_t width, stride, column_stride;
    const float *standard; /* n x stride, each column with mean 0 and mean square 1, or all 0. */
    const double *columns; /* width x column_stride, the data transposed. */
    double floor;          /* A maximum below this may be reported lower than it is. */
    double ceiling;        /* A maximum above this may be reported lower, but still above it. */
    double *out;           /* count */
} ClxTask;

typedef struct {
    Labellings labellings;
    index_t width, stride;
    const double *rows; /* n x stride */
    bool in_float64;
    float *form;  /* NULL, or what superdiagonal_form.h describes. It starts as zeros. */
    index_t kept; /* Superdiagonals to report. */
    double *out;  /* count x kept */
} SuperdiagonalsTask;

/* Each function returns false if it ran out of memory. None touches Python or shared state. */
typedef struct {
    const char *name;
    bool (*spectra)(const SpectraTask *);
    bool (*clx)(const ClxTask *);
    bool (*superdiagonals)(const SuperdiagonalsTask *);
    bool (*superdiagonal_form)(const SuperdiagonalsTask *);
} Variant;

extern const Variant variant_baseline, variant_avx2, variant_avx512;
