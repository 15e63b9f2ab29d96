/* Exponentials and logarithms of whole arrays, several times faster than the C library's one at a time. */
#ifndef UPWELL_ARRAY_MATH_H
#define UPWELL_ARRAY_MATH_H

#include <stdbool.h>

/* A function marked WIDE is compiled for AVX2 and FMA, with all the functions of its file that it calls. */
#if defined(__x86_64__)
#define WIDE __attribute__((target("avx2,fma"), flatten))
#else
#define WIDE
#endif
#define INLINED static inline __attribute__((always_inline))

/* Both are good to 1e-14. The first takes NaN, and x within 700 of 0; the second positive, normal numbers. */
void upwell_exp_all(const double *x, double *out, int count, bool wide);
void upwell_minus_log_all(const double *x, double *out, int count, bool wide);

#endif
