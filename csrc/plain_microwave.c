#include "plain_microwave.h"

#include <math.h>
#include <stddef.h>

void upwell_add_microwave_lines(int state_count, int line_count, const double *centre, const double *width,
                                const double *even, const double *odd, double cut, int frequency_count,
                                const double *frequency, double *out) {
    double highest = 0;
    for (int k = 0; k < frequency_count; k++) highest = fmax(highest, frequency[k]);
    for (size_t state = 0; state < (size_t)state_count; state++) {
        double *restrict sum = out + state * frequency_count;
        for (size_t at = state * line_count; at < (state + 1) * line_count; at++) {
            double middle = centre[at], square = width[at] * width[at], a = even[at], b = odd[at];
            double base = a / (cut * cut + square);
            if (highest + middle < cut) { /* nothing is cut, so both resonances can share one division */
                for (int k = 0; k < frequency_count; k++) {
                    double near = frequency[k] - middle, far = frequency[k] + middle;
                    double first = near * near + square, second = far * far + square;
                    sum[k] += ((a + near * b) * second + (a - far * b) * first) / (first * second) - 2 * base;
                }
                continue;
            }
            for (int k = 0; k < frequency_count; k++) {
                double near = frequency[k] - middle, far = frequency[k] + middle;
                if (fabs(near) < cut) sum[k] += (a + near * b) / (near * near + square) - base;
                if (far < cut) sum[k] += (a - far * b) / (far * far + square) - base;
            }
        }
    }
}
