/* Vector types, and the few operations that their operators lack.
 *
 * The build forbids the compiler to fuse a * b + c on its own, so that it cannot round two copies
 * of an unrolled loop differently. Fusing is asked for by name, with mul_add and mul_sub. */
#pragma once

#define INLINE static inline __attribute__((always_inline))
#define NOINLINE static __attribute__((noinline))
/* For short loops of constant length over arrays that must stay in registers. */
#if defined(__clang__)
#define UNROLLED_FOR _Pragma("clang loop unroll(full)") for
#else
#define UNROLLED_FOR _Pragma("GCC unroll 16") for
#endif

enum { LANES = VECTOR_BYTES / sizeof(float), DOUBLE_LANES = VECTOR_BYTES / sizeof(double) };

typedef float vec __attribute__((vector_size(VECTOR_BYTES)));
typedef int32_t mask __attribute__((vector_size(VECTOR_BYTES)));
typedef double dvec __attribute__((vector_size(VECTOR_BYTES)));
typedef float half_vec __attribute__((vector_size(VECTOR_BYTES / 2)));

/* AT(vec, pointer) is the vector that starts there, whatever its alignment. */
typedef vec unaligned_vec __attribute__((aligned(4)));
typedef dvec unaligned_dvec __attribute__((aligned(8)));
typedef half_vec unaligned_half_vec __attribute__((aligned(4)));
#define UNALIGNED(type) unaligned_##type
#define AT(type, pointer) (*(UNALIGNED(type) *)(pointer))

/* mul_add is c + a * b, mul_sub is c - a * b, and lanes_above has a bit for each a > b. */
#if VECTOR_BYTES == 64
#define mul_add _mm512_fmadd_ps
#define mul_sub _mm512_fnmadd_ps
#define double_mul_add _mm512_fmadd_pd
#define square_root _mm512_sqrt_ps
#define double_square_root _mm512_sqrt_pd
#define lanes_above(a, b) _mm512_cmp_ps_mask(a, b, _CMP_GT_OQ)
#elif VECTOR_BYTES == 32
#define mul_add _mm256_fmadd_ps
#define mul_sub _mm256_fnmadd_ps
#define double_mul_add _mm256_fmadd_pd
#define square_root _mm256_sqrt_ps
#define double_square_root _mm256_sqrt_pd
#define lanes_above(a, b) _mm256_movemask_ps((vec)((a) > (b)))
#elif defined(__aarch64__)
#define mul_add(a, b, c) vfmaq_f32(c, a, b)
#define mul_sub(a, b, c) vfmsq_f32(c, a, b)
#define double_mul_add(a, b, c) vfmaq_f64(c, a, b)
#define square_root vsqrtq_f32
#define double_square_root vsqrtq_f64
#define lanes_above(a, b) vaddvq_s32(((a) > (b)) & (mask){1, 2, 4, 8})
#else
#define mul_add(a, b, c) ((c) + (a) * (b))
#define mul_sub(a, b, c) ((c) - (a) * (b))
#define double_mul_add mul_add

INLINE vec square_root(vec a) {
    return (vec){sqrtf(a[0]), sqrtf(a[1]), sqrtf(a[2]), sqrtf(a[3])};
}

INLINE dvec double_square_root(dvec a) {
    return (dvec){sqrt(a[0]), sqrt(a[1])};
}

INLINE int lanes_above(vec a, vec b) {
    mask bits = (a > b) & (mask){1, 2, 4, 8};
    return bits[0] | bits[1] | bits[2] | bits[3];
}
#endif

INLINE vec splat(float value) {
    return value - (vec){0};
}

INLINE vec choose(mask condition, vec if_true, vec if_false) {
#if VECTOR_BYTES == 32
    return _mm256_blendv_ps(if_false, if_true, (vec)condition);
#else
    return (vec)((condition & (mask)if_true) | (~condition & (mask)if_false));
#endif
}

INLINE vec larger(vec a, vec b) {
    return choose(a > b, a, b);
}

INLINE vec magnitude(vec a) {
    return (vec)((mask)a & INT32_MAX);
}

INLINE vec with_sign_of(vec sign, vec positive) {
    return (vec)((mask)positive | ((mask)sign & INT32_MIN));
}

INLINE double lane_sum(dvec a) {
    double sum = a[0];
    UNROLLED_FOR (int lane = 1; lane < DOUBLE_LANES; lane++)
        sum += a[lane];
    return sum;
}

/* One dot product in each lane. Four partial sums hide the latency of the additions. */
INLINE vec dot(const vec *a, const vec *b, index_t length) {
    vec sums[4] = {0};
    index_t i = 0;
    for (; i + 4 <= length; i += 4)
        UNROLLED_FOR (int part = 0; part < 4; part++)
            sums[part] = mul_add(a[i + part], b[i + part], sums[part]);
    for (; i < length; i++)
        sums[0] = mul_add(a[i], b[i], sums[0]);
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

typedef float quad __attribute__((vector_size(16)));
typedef quad unaligned_quad __attribute__((aligned(4)));

/* `quads` joins four floats of every fourth row, and the zips work within each such quad. */
#if VECTOR_BYTES == 64
#define zip_low _mm512_unpacklo_ps
#define zip_high _mm512_unpackhi_ps
INLINE vec quads(const float *const *rows, index_t j) {
    vec joined = _mm512_castps128_ps512(AT(quad, rows[0] + j));
    joined = _mm512_insertf32x4(joined, AT(quad, rows[4] + j), 1);
    joined = _mm512_insertf32x4(joined, AT(quad, rows[8] + j), 2);
    return _mm512_insertf32x4(joined, AT(quad, rows[12] + j), 3);
}
#elif VECTOR_BYTES == 32
#define zip_low _mm256_unpacklo_ps
#define zip_high _mm256_unpackhi_ps
INLINE vec quads(const float *const *rows, index_t j) {
    const vec low = _mm256_castps128_ps256(AT(quad, rows[0] + j));
    return _mm256_insertf128_ps(low, AT(quad, rows[4] + j), 1);
}
#else
#define zip_low(a, b) ((vec){a[0], b[0], a[1], b[1]})
#define zip_high(a, b) ((vec){a[2], b[2], a[3], b[3]})
#define quads(rows, j) AT(vec, (rows)[0] + j)
#endif

/* to[j][lane] = rows[lane][j], with the number of columns rounded up to a multiple of four. */
INLINE void interleave(float *to, index_t to_stride, const float *const *rows, index_t columns) {
    for (index_t j = 0; j < columns; j += 4) {
        vec in[4];
        UNROLLED_FOR (int k = 0; k < 4; k++)
            in[k] = quads(rows + k, j);
        const vec left[2] = {zip_low(in[0], in[2]), zip_low(in[1], in[3])};
        const vec right[2] = {zip_high(in[0], in[2]), zip_high(in[1], in[3])};
        AT(vec, to + j * to_stride) = zip_low(left[0], left[1]);
        AT(vec, to + (j + 1) * to_stride) = zip_high(left[0], left[1]);
        AT(vec, to + (j + 2) * to_stride) = zip_low(right[0], right[1]);
        AT(vec, to + (j + 3) * to_stride) = zip_high(right[0], right[1]);
    }
}

/* to[j][i] = from[i][j], with the number of rows rounded up to a multiple of LANES. */
INLINE void transpose(float *to, index_t to_stride, const float *from, index_t from_stride,
                      index_t rows, index_t columns) {
    for (index_t i = 0; i < rows; i += LANES) {
        const float *some[LANES];
        UNROLLED_FOR (int lane = 0; lane < LANES; lane++)
            some[lane] = from + (i + lane) * from_stride;
        interleave(to + i, to_stride, some, columns);
    }
}
