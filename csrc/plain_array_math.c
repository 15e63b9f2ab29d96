/* See array_math.h. The loops have no branch and no table, so that compilers vectorise them. */
#include "array_math.h"

#include <stdint.h>
#include <string.h>

#define LN_2 0.6931471805599453
#define ROUNDER 0x1.8p52 /* adding it leaves a whole number in the lowest bits */

enum { MANTISSA_BITS = 52, EXPONENT_BIAS = 1023 };

INLINED uint64_t bits_of(double x) {
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    return bits;
}

INLINED double from_bits(uint64_t bits) {
    double x;
    memcpy(&x, &bits, sizeof x);
    return x;
}

/* exp(x) = 2^n exp(r) with |r| <= ln(2) / 2, by Taylor's series. */
INLINED void exp_all(const double *x, double *out, int count) {
    for (int k = 0; k < count; k++) {
        double rounded = x[k] * (1 / LN_2) + ROUNDER, r = x[k] - (rounded - ROUNDER) * LN_2, r2 = r * r, r4 = r2 * r2;
        double low = 1 + r + r2 * (1. / 2 + r * (1. / 6));
        double middle = 1. / 24 + r * (1. / 120) + r2 * (1. / 720 + r * (1. / 5040));
        double high = 1. / 40320 + r * (1. / 362880) + r2 * (1. / 3628800 + r * (1. / 39916800));
        out[k] = (low + r4 * (middle + r4 * high)) * from_bits((bits_of(rounded) + EXPONENT_BIAS) << MANTISSA_BITS);
    }
}

/* ln(x) = n ln(2) + 2 artanh(s), with x = 2^n m, m between the roots of 1/2 and 2, and s = (m - 1) / (m + 1). */
INLINED void minus_log_all(const double *x, double *out, int count) {
    for (int k = 0; k < count; k++) {
        uint64_t biased = (bits_of(x[k]) + bits_of(1) - bits_of(0.7071067811865476)) >> MANTISSA_BITS;
        double m = from_bits(bits_of(x[k]) + bits_of(1) - (biased << MANTISSA_BITS));
        double n = from_bits(bits_of(ROUNDER) + biased) - (ROUNDER + EXPONENT_BIAS);
        double s = (m - 1) / (m + 1), s2 = s * s, s4 = s2 * s2;
        double low = 1 + s2 * (1. / 3) + s4 * (1. / 5 + s2 * (1. / 7));
        double high = 1. / 9 + s2 * (1. / 11) + s4 * (1. / 13 + s2 * (1. / 15) + s4 * (1. / 17));
        out[k] = -n * LN_2 - 2 * s * (low + s4 * s4 * high);
    }
}

WIDE static void wide_exp_all(const double *x, double *out, int count) { exp_all(x, out, count); }
WIDE static void wide_minus_log_all(const double *x, double *out, int count) { minus_log_all(x, out, count); }

void upwell_exp_all(const double *x, double *out, int count, bool wide) {
    if (wide) wide_exp_all(x, out, count);
    else exp_all(x, out, count);
}

void upwell_minus_log_all(const double *x, double *out, int count, bool wide) {
    if (wide) wide_minus_log_all(x, out, count);
    else minus_log_all(x, out, count);
}
