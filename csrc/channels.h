/* From the nodes' terms to the channels', and from radiance to brightness temperature. The sums are in double, to keep
 * finite differences clean. */

/* A node's first four terms. The other two, where they are wanted, have arrays of their own. */
typedef double four_doubles __attribute__((vector_size(32), aligned(8)));

typedef struct {
    int index; /* of the profile */
    four_doubles *first;
    float *above[2];
} node_terms;

static node_terms take_node_terms(scratch *space, size_t nodes, const upwell_results *results) {
    node_terms out = {.first = take(space, nodes, sizeof(four_doubles))};
    for (int mark = 0; mark < 2; mark++)
        if (results->terms[UPWELL_ABOVE_FIRST + mark]) out.above[mark] = take_floats(space, nodes);
    return out;
}

/* terms: [UPWELL_TERMS][TILE] */
INLINE void keep_tile(const float *terms, int tile, const node_terms *out) {
    for (int j = 0; j < TILE; j += 4) {
        four_floats rows[4];
        for (int term = 0; term < 4; term++) rows[term] = *(const four_floats *)(terms + term * TILE + j);
        for (int i = 0; i < 4; i++)
            out->first[tile * TILE + j + i] =
                __builtin_convertvector(((four_floats){rows[0][i], rows[1][i], rows[2][i], rows[3][i]}), four_doubles);
    }
    for (int mark = 0; mark < 2; mark++)
        if (out->above[mark]) memcpy(out->above[mark] + tile * TILE, terms + (UPWELL_ABOVE_FIRST + mark) * TILE, TILE * sizeof(float));
}

enum { SUMMED_TOGETHER = 4 }; /* profiles, which then share the reading of the weights */

/* Write one channel's terms for `count` profiles. */
INLINE void sum_channel(int count, const upwell_channels *channels, int channel, const node_terms *nodes,
                        const upwell_results *results) {
    int first = channels->start[channel], end = channels->start[channel + 1];
    four_doubles sum[SUMMED_TOGETHER] = {{0}};
    for (int k = first; k < end; k++)
        for (int i = 0; i < count; i++) sum[i] += channels->weight[k] * nodes[i].first[channels->node[k]];
    for (int term = 0; term < 4; term++)
        for (int i = 0; i < count && results->terms[term]; i++)
            results->terms[term][(size_t)nodes[i].index * channels->count + channel] = sum[i][term];
    for (int mark = 0; mark < 2; mark++) {
        if (!nodes->above[mark]) continue;
        double above[SUMMED_TOGETHER] = {0};
        for (int k = first; k < end; k++)
            for (int i = 0; i < count; i++) above[i] += channels->weight[k] * nodes[i].above[mark][channels->node[k]];
        for (int i = 0; i < count; i++)
            results->terms[UPWELL_ABOVE_FIRST + mark][(size_t)nodes[i].index * channels->count + channel] = above[i];
    }
}

static void sum_channels(const upwell_channels *channels, const node_terms *nodes, int count, const upwell_results *results) {
    for (; count >= SUMMED_TOGETHER; count -= SUMMED_TOGETHER, nodes += SUMMED_TOGETHER)
        for (int channel = 0; channel < channels->count; channel++) sum_channel(SUMMED_TOGETHER, channels, channel, nodes, results);
    for (; count > 0; count--, nodes++)
        for (int channel = 0; channel < channels->count; channel++) sum_channel(1, channels, channel, nodes, results);
}

/* ln x to 1e-12, for a normal x. Unlike the library's, a loop over it is vectorised. */
INLINE double plain_log(double x) {
    const uint64_t half_root = 0x3fe6a09e667f3bcd, one = 0x3ff0000000000000, two_to_52 = 0x4330000000000000;
    union { double value; uint64_t bits; } mantissa = {x}, exponent;
    uint64_t biased = (mantissa.bits + (one - half_root)) >> 52; /* leaves a mantissa between 1/sqrt(2) and sqrt(2) */
    mantissa.bits -= (biased << 52) - one;
    exponent.bits = two_to_52 | biased;
    double s = (mantissa.value - 1) / (mantissa.value + 1), z = s * s;
    return (exponent.value - (0x1p52 + 1023)) * 0.6931471805599453 +
           s * (2 + z * (2.0 / 3 + z * (2.0 / 5 + z * (2.0 / 7 + z * (2.0 / 9 + z * (2.0 / 11 + z * (2.0 / 13)))))));
}

/* T = T0 P(400 / T0 - 2), with T0 the inverse of Planck at the centre. Returns whether a value is left NaN, because
 * the radiance is not positive or P's argument lies beyond 1. */
static int brightness_temperatures(const upwell_channels *channels, const double *restrict radiance, double *restrict out) {
    int count = channels->count, degree = channels->correction_count - 1, failed = 0;
    const double *restrict nu = channels->wavenumber;
    for (int c = 0; c < count; c++) out[c] = C2 * nu[c] / plain_log(1 + C1 * nu[c] * nu[c] * nu[c] / radiance[c]);
    for (int c = 0; c < count && degree; c++) {
        const double *correction = channels->correction + (size_t)c * (degree + 1);
        double s = 400 / out[c] - 2, factor = correction[degree];
        for (int k = degree - 1; k >= 0; k--) factor = factor * s + correction[k];
        out[c] = fabs(s) <= 1 ? out[c] * factor : NAN;
    }
    for (int c = 0; c < count; c++)
        if (!(radiance[c] > 1e-200 && out[c] > 0)) out[c] = NAN, failed = 1;
    return failed;
}

/* d(brightness temperature) / d(radiance) */
INLINE float temperature_per_radiance(const upwell_channels *channels, int channel, double radiance) {
    float nu = (float)channels->wavenumber[channel], per_radiance = 1 / (float)radiance;
    float ratio = (float)C1 * nu * nu * nu * per_radiance, per_log = 1 / logf(1 + ratio), central = (float)C2 * nu * per_log;
    double factor = 1;
    if (channels->correction_count > 1) {
        double s = fmin(fmax(400 / central - 2, -1), 1), value = 0, slope = 0;
        for (int k = channels->correction_count - 1; k >= 0; k--) {
            slope = slope * s + value;
            value = value * s + channels->correction[(size_t)channel * channels->correction_count + k];
        }
        factor = value - slope * (s + 2);
    }
    return radiance > 1e-30 ? (float)factor * central * per_log * per_radiance * (ratio / (1 + ratio)) : NAN;
}
