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
#if defined(__clang__)
#define SHUFFLE __builtin_shufflevector
#else
typedef int32_t quad_order __attribute__((vector_size(16)));
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (quad_order){__VA_ARGS__})
#endif

/* to[j][i] = from[i][j], with both counts rounded up to a multiple of four. */
INLINE void transpose(float *to, index_t to_stride, const float *from, index_t from_stride,
                      index_t rows, index_t columns) {
    for (index_t j = 0; j < columns; j += 4)
        for (index_t i = 0; i < rows; i += 4) {
            quad in[4];
            UNROLLED_FOR (int k = 0; k < 4; k++)
                in[k] = AT(quad, from + (i + k) * from_stride + j);
            quad left[2] = {SHUFFLE(in[0], in[1], 0, 4, 1, 5), SHUFFLE(in[2], in[3], 0, 4, 1, 5)};
            quad right[2] = {SHUFFLE(in[0], in[1], 2, 6, 3, 7), SHUFFLE(in[2], in[3], 2, 6, 3, 7)};
            float *corner = to + j * to_stride + i;
            AT(quad, corner) = SHUFFLE(left[0], left[1], 0, 1, 4, 5);
            AT(quad, corner + to_stride) = SHUFFLE(left[0], left[1], 2, 3, 6, 7);
            AT(quad, corner + 2 * to_stride) = SHUFFLE(right[0], right[1], 0, 1, 4, 5);
            AT(quad, corner + 3 * to_stride) = SHUFFLE(right[0], right[1], 2, 3, 6, 7);
        }
}
