/* A vector of LANES floats, in the vector extension of GCC and Clang, and the few functions the kernels need of it.
 * The including file sets LANES: 16 for AVX-512, 8 for AVX2, or 4 for the portable path (SSE2, NEON or scalars). */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#if defined(__x86_64__)
#include <immintrin.h>
#endif

#define INLINE static inline __attribute__((always_inline))

typedef float vec __attribute__((vector_size(4 * LANES)));
typedef float unaligned_vec __attribute__((vector_size(4 * LANES), aligned(4)));
typedef float four_floats __attribute__((vector_size(16), aligned(4)));
typedef int32_t mask __attribute__((vector_size(4 * LANES)));
typedef uint32_t bits __attribute__((vector_size(4 * LANES)));

#define AT(pointer) (*(unaligned_vec *)(pointer))
#define LOG2_E 1.44269504089f
#define LN_2 0.69314718056f
#define C1 1.191042972e-5
#define C2 1.438776877

INLINE vec all(float x) { return x - (vec){0}; }
INLINE vec pick(mask where, vec yes, vec no) { return (vec)((where & (mask)yes) | (~where & (mask)no)); }

/* With PLAIN_VECTORS any width is built from the vector extension alone, so that its logic can be tested anywhere. */
#if LANES == 16 && !defined(PLAIN_VECTORS)
#define AVX512
#elif LANES == 8 && !defined(PLAIN_VECTORS)
#define AVX2
#endif

#if LANES == 16
#define COUNTING ((vec){0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15})
#elif LANES == 8
#define COUNTING ((vec){0, 1, 2, 3, 4, 5, 6, 7})
#else
#define COUNTING ((vec){0, 1, 2, 3})
#endif

#if defined(AVX512)
INLINE vec larger(vec a, vec b) { return _mm512_max_ps(a, b); }
INLINE vec smaller(vec a, vec b) { return _mm512_min_ps(a, b); }
INLINE vec root(vec a) { return _mm512_sqrt_ps(a); }
INLINE int any_lane(mask where) { return _mm512_test_epi32_mask((__m512i)where, (__m512i)where); }
#elif defined(AVX2)
INLINE vec larger(vec a, vec b) { return _mm256_max_ps(a, b); }
INLINE vec smaller(vec a, vec b) { return _mm256_min_ps(a, b); }
INLINE vec root(vec a) { return _mm256_sqrt_ps(a); }
INLINE int any_lane(mask where) { return _mm256_movemask_ps((vec)where); }
#else
INLINE vec larger(vec a, vec b) { return pick(a > b, a, b); }
INLINE vec smaller(vec a, vec b) { return pick(a < b, a, b); }
INLINE vec root(vec a) {
    for (int lane = 0; lane < LANES; lane++) a[lane] = sqrtf(a[lane]);
    return a;
}
INLINE int any_lane(mask where) {
    int any = 0;
    for (int lane = 0; lane < LANES; lane++) any |= where[lane];
    return any;
}
#endif

INLINE float smallest(vec a) {
    float least = a[0];
    for (int lane = 1; lane < LANES; lane++) least = a[lane] < least ? a[lane] : least;
    return least;
}

INLINE float lane_sum(vec a) {
    four_floats parts[LANES / 4], sum = {0};
    memcpy(parts, &a, sizeof a);
    for (int part = 0; part < LANES / 4; part++) sum += parts[part];
    return (sum[0] + sum[2]) + (sum[1] + sum[3]);
}

/* a / b, to 2e-7 and roughly, to 1e-4. The divider is no wider under AVX-512, so there an estimate is far quicker. */
#if defined(AVX512)
INLINE vec rough_quotient(vec a, vec b) { return a * _mm512_rcp14_ps(b); }
INLINE vec quotient(vec a, vec b) {
    vec estimate = _mm512_rcp14_ps(b), first = a * estimate;
    return first + estimate * (a - b * first);
}
#else
INLINE vec rough_quotient(vec a, vec b) { return a / b; }
INLINE vec quotient(vec a, vec b) { return a / b; }
#endif

/* Transpose a square of SQUARE by SQUARE floats. */
#if defined(AVX512) || defined(AVX2)
#define SQUARE 8
INLINE void transpose(const float *from, size_t from_stride, float *to, size_t to_stride) {
    for (int half = 0; half < 8; half += 4) {
        __m256 r[4];
        for (int i = 0; i < 4; i++)
            r[i] = _mm256_loadu2_m128(from + (i + 4) * from_stride + half, from + i * from_stride + half);
        __m256 a = _mm256_unpacklo_ps(r[0], r[1]), b = _mm256_unpackhi_ps(r[0], r[1]);
        __m256 c = _mm256_unpacklo_ps(r[2], r[3]), d = _mm256_unpackhi_ps(r[2], r[3]);
        _mm256_storeu_ps(to + half * to_stride, _mm256_shuffle_ps(a, c, 0x44));
        _mm256_storeu_ps(to + (half + 1) * to_stride, _mm256_shuffle_ps(a, c, 0xee));
        _mm256_storeu_ps(to + (half + 2) * to_stride, _mm256_shuffle_ps(b, d, 0x44));
        _mm256_storeu_ps(to + (half + 3) * to_stride, _mm256_shuffle_ps(b, d, 0xee));
    }
}
#else
#define SQUARE 4
INLINE void transpose(const float *from, size_t from_stride, float *to, size_t to_stride) {
    for (int i = 0; i < SQUARE; i++)
        *(four_floats *)(to + i * to_stride) =
            (four_floats){from[i], from[from_stride + i], from[2 * from_stride + i], from[3 * from_stride + i]};
}
#endif

/* 2^r - 1, for |r| up to a half. It keeps its relative accuracy, 2e-7, as r goes to 0. */
INLINE vec exp2_rest(vec r) {
    return r * (0.693147188f + r * (0.240226508f + r * (0.0555035711f + r * (0.00961808256f +
                r * (0.00133908634f + r * 0.000154531629f)))));
}

/* Adding this leaves the nearest integer to a float in its low bits. */
#define ROUNDER 12582912.0f /* 1.5 * 2^23 */

/* 2^x = scale 2^result, for |x| < 126. */
INLINE vec exp2_split(vec x, vec *scale) {
    vec rounded = x + (ROUNDER + 127); /* 127 is the exponent's bias */
    *scale = (vec)((bits)rounded << 23);
    return x - (rounded - (ROUNDER + 127));
}

/* 2^x = scale (1 + result), for |x| < 126. */
INLINE vec exp2_parts(vec x, vec *scale) { return exp2_rest(exp2_split(x, scale)); }

/* 1 - exp(-depth), to 5e-7 of itself, for any depth from 0 up. */
INLINE vec absorptance(vec depth) {
#if defined(AVX512)
    vec x = depth * -LOG2_E;
    __asm__("" : "+v"(x)); /* x - r is a whole number only if this product is not fused into it */
    vec r = _mm512_reduce_ps(x, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC), scale = _mm512_scalef_ps(all(1), x - r);
#else
    vec scale, r = exp2_split(smaller(depth, all(80)) * -LOG2_E, &scale);
#endif
    vec ratio = 0.693147144f + r * (0.240223513f + r * (0.0555050023f + r * (0.00966624541f + r * 0.00133335335f)));
    return (1 - scale) - scale * r * ratio;
}

/* 2^x - 1, to 2e-7 of 2^x, for |x| < 126. */
INLINE vec exp2_less_one(vec x) {
#if defined(AVX512)
    vec r = _mm512_reduce_ps(x, _MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC);
    vec power = 1 + r * (0.693151363f + r * (0.240164153f + r * (0.0558004471f + r * (0.00901668730f + r * 0.00186718300f))));
    return _mm512_scalef_ps(power, x) - 1;
#else
    vec rounded = x + ROUNDER, r = x - (rounded - ROUNDER);
    vec power = 1 + r * (0.693146978f + r * (0.240222421f + r * (0.0555073375f + r * (0.00967151287f + r * 0.00132647239f))));
    return (vec)((bits)power + ((bits)rounded << 23)) - 1;
#endif
}

INLINE vec exponential(vec x) {
    vec scale, rest = exp2_parts(smaller(larger(x * LOG2_E, all(-125)), all(125)), &scale);
    return scale + scale * rest;
}

/* For positive, normal x. */
INLINE vec logarithm(vec x) {
    mask exponent = ((mask)x - 0x3f3504f3) >> 23; /* leaves a mantissa between 1/sqrt(2) and sqrt(2) */
    vec mantissa = (vec)((bits)x - ((bits)exponent << 23));
    vec s = (mantissa - 1) / (mantissa + 1), s2 = s * s;
    return __builtin_convertvector(exponent, vec) * LN_2 +
           s * (2 + s2 * (2.0f / 3 + s2 * (2.0f / 5 + s2 * (2.0f / 7 + s2 * (2.0f / 9)))));
}

/* Transmittances underflow all the time, and subnormal numbers are slow on x86. */
#if defined(__x86_64__)
INLINE unsigned flush_subnormals(void) {
    unsigned before = _mm_getcsr();
    _mm_setcsr(before | 0x8040);
    return before;
}
INLINE void restore_subnormals(unsigned before) { _mm_setcsr(before); }
#else
INLINE unsigned flush_subnormals(void) { return 0; }
INLINE void restore_subnormals(unsigned before) { (void)before; }
#endif

/* The scratch space of one kernel call: zeroed blocks on cache-line boundaries, freed together. */
typedef struct {
    void *newest; /* each block starts with a pointer to the one before it */
    int failed;
    unsigned float_mode;
} scratch;

INLINE scratch open_scratch(void) { return (scratch){NULL, 0, flush_subnormals()}; }

#if defined(__SANITIZE_ADDRESS__)
enum { SLACK = 0 }; /* or it would hide a small overrun */
#else
enum { SLACK = 63 };
#endif

static void *take(scratch *space, size_t count, size_t size) {
    void **block = calloc(count * size + SLACK + sizeof(void *), 1);
    if (!block) {
        space->failed = 1;
        return NULL;
    }
    *block = space->newest;
    space->newest = block;
    char *first = (char *)(block + 1);
    return first + (-(uintptr_t)first & SLACK);
}

INLINE float *take_floats(scratch *space, size_t count) { return take(space, count, sizeof(float)); }

/* Returns the kernel's status. */
static int close_scratch(scratch *space) {
    while (space->newest) {
        void *before = *(void **)space->newest;
        free(space->newest);
        space->newest = before;
    }
    restore_subnormals(space->float_mode);
    return -space->failed;
}

INLINE int round_up(int count, int multiple) { return (count + multiple - 1) / multiple * multiple; }
