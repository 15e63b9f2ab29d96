/* Levels to layers: hydrostatic gas columns, means by mass, and the refracted path through spherical shells.
 * Between two levels, temperature is linear in ln p and each mole fraction is a power of p. */

#define DRY_AIR 28.9647e-3f /* kg mol-1 */
#define WATER 18.01528e-3f
#define GAS_CONSTANT 8.314462618f
#define EARTH_RADIUS 6371.0e3f
#define REFRACTIVITY 77.6e-6f /* n - 1 = REFRACTIVITY p / T */
#define RADIANS 0.017453292519943295 /* in a degree */
/* These stand in for 0, which a power law cannot reach. */
#define LEAST_FRACTION 1e-20f
#define LEAST_PRESSURE 1e-8f

/* The logarithmic mean of a and b, with d ln(mean) / d ln(a) in `share`. */
INLINE vec log_mean(vec a, vec b, vec *share) {
    vec sum = a + b, s = quotient(a - b, sum), s2 = s * s;
    if (!any_lane(s2 > 0.25f)) { /* within a factor of 3, s / atanh(s) is a short polynomial */
        vec ratio = 1 - s2 * (0.333322615f + s2 * (0.0892865875f + s2 * (0.042056091f + s2 * 0.0492781863f)));
        vec u = quotient(s + s, ratio), u2 = u * u;
        *share = 0.5f + u * (1.0f / 12 - u2 * (1.0f / 720 - u2 * (1.0f / 30240)));
        return 0.5f * sum * ratio;
    }
    vec u = logarithm(a / b), u2 = u * u;
    mask close = u2 < 0.25f;
    vec over_u = 1 / pick(close, all(1), u);
    vec mean = pick(close, (a + b) * (0.5f - u2 * (1.0f / 24 - u2 * (1.0f / 240 - u2 * (17.0f / 40320)))),
                    (a - b) * over_u);
    *share = pick(close, 0.5f + u * (1.0f / 12 - u2 * (1.0f / 720)), (a / mean - 1) * over_u);
    return mean;
}

typedef double wide_vec __attribute__((vector_size(8 * LANES), aligned(8)));

/* A row as floats, with its last value repeated to fill the vectors that run past the top. The row is `single` if
 * that is not NULL. */
INLINE void load_row(const double *row, const float *single, int levels, float least, float *out) {
    float last = single ? single[levels - 1] : (float)row[levels - 1];
    AT(out + levels) = larger(all(last), all(least));
    if (levels < LANES) {
        for (int i = 0; i < levels; i++) out[i] = fmaxf(single ? single[i] : (float)row[i], least);
        return;
    }
    for (int next = 0; next < levels; next += LANES) {
        int i = next < levels - LANES ? next : levels - LANES;
        AT(out + i) = larger(single ? AT(single + i) : __builtin_convertvector(*(const wide_vec *)(row + i), vec), all(least));
    }
}

INLINE void load_levels(const double *row, int levels, float least, float *out) { load_row(row, NULL, levels, least, out); }

/* At sea level, after WGS 84. */
INLINE double gravity_of(const upwell_profiles *in, int profile) {
    double sine = isnan(in->latitude[profile]) ? sqrt(0.5) : sin(in->latitude[profile] * RADIANS);
    return 9.7803253 * (1 + 0.00193185 * sine * sine) / sqrt(1 - 0.00669438 * sine * sine);
}

INLINE double cos_zenith_of(const upwell_profiles *in, int profile) { return cos(in->zenith_angle[profile] * RADIANS); }

typedef struct {
    float *pressure, *temperature, *fraction, *thickness, *log_mean_pressure, *tangent;
} level_rows;

static level_rows take_level_rows(scratch *space, int stride) {
    size_t size = (size_t)stride + UPWELL_TILE;
    return (level_rows){take_floats(space, size), take_floats(space, size), take_floats(space, size),
                        take_floats(space, size), take_floats(space, size), take_floats(space, size)};
}

/* Leaves each gas's mean fraction where its column will be. */
static void mean_fractions(const upwell_profiles *in, size_t row, int levels, const level_rows *rows,
                           const upwell_layers *out) {
    const float *p = rows->pressure;
    float *per_pressure = rows->fraction;
    for (int i = 0; i < levels - 1; i += LANES) AT(per_pressure + i) = 1 / AT(rows->log_mean_pressure + i);
    for (int gas = 0; gas < in->gas_count; gas++) {
        float *x = out->column + gas * out->stride;
        if (in->gas[gas]) load_levels(in->gas[gas] + row, levels, LEAST_FRACTION, x);
        else load_row(NULL, in->single_gas[gas] + row, levels, LEAST_FRACTION, x);
    }
    for (int gas = 0; gas < in->gas_count; gas++) {
        float *x = out->column + gas * out->stride;
        vec unused;
        for (int i = 0; out->gas_lower_share && i < levels - 1; i += LANES) {
            vec share;
            log_mean(AT(x + i) * AT(p + i), AT(x + i + 1) * AT(p + i + 1), &share);
            AT(out->gas_lower_share + gas * out->stride + i) = share;
        }
        for (int i = 0; i < levels - 1; i += LANES)
            AT(x + i) = log_mean(AT(x + i) * AT(p + i), AT(x + i + 1) * AT(p + i + 1), &unused) * AT(per_pressure + i);
    }
}

/* Heights of the levels, from the hypsometric equation with gravity that falls with height. */
static void level_heights(int levels, float gravity, float elevation, const level_rows *rows,
                          const upwell_layers *out) {
    const float *t = rows->temperature;
    for (int i = 0; i < levels - 1; i += LANES) {
        vec molar_mass = DRY_AIR + (WATER - DRY_AIR) * AT(out->water + i);
        AT(out->slant + i) = (0.5f * GAS_CONSTANT / gravity) * (AT(t + i) + AT(t + i + 1)) * AT(rows->thickness + i) /
                             (molar_mass * AT(rows->log_mean_pressure + i));
    }
    float geopotential = out->height[0] = elevation * EARTH_RADIUS / (EARTH_RADIUS + elevation);
    for (int i = 1; i < levels; i++) out->height[i] = geopotential += out->slant[i - 1];
    for (int i = 0; i < levels; i += LANES)
        AT(out->height + i) /= 1 - AT(out->height + i) * (1 / EARTH_RADIUS);
}

/* n r sin(zenith) is constant along the ray. The result is exact where n r is linear in r within a layer. */
static void slant_factors(int levels, float cos_zenith, const level_rows *rows, const upwell_layers *out) {
    float surface = REFRACTIVITY * rows->pressure[0] / rows->temperature[0], base = out->height[0];
    float *growth = rows->fraction; /* n r over its value at the surface, less 1 */
    for (int i = 0; i < levels; i += LANES) {
        vec rise = (AT(out->height + i) - base) * (1 / (EARTH_RADIUS + base));
        vec bend = (REFRACTIVITY * AT(rows->pressure + i) / AT(rows->temperature + i) - surface) * (1 / (1 + surface));
        vec g = AT(growth + i) = larger(rise + bend + rise * bend, all(0)); /* no ducts */
        AT(rows->tangent + i) = root(cos_zenith * cos_zenith + g * (2 + g));
    }
    AT(growth + levels) = AT(rows->tangent + levels) = all(1);
    for (int i = 0; i < levels - 1; i += LANES)
        AT(out->slant + i) =
            (2 + AT(growth + i) + AT(growth + i + 1)) / (AT(rows->tangent + i) + AT(rows->tangent + i + 1));
}

static void fill_layers(const upwell_profiles *in, int profile, const level_rows *rows, const upwell_layers *out) {
    int levels = in->levels[profile];
    size_t row = (size_t)profile * in->width;
    const float *p = rows->pressure, *t = rows->temperature;
    float gravity = (float)gravity_of(in, profile);

    load_levels(in->pressure + row, levels, LEAST_PRESSURE, rows->pressure);
    load_levels(in->temperature + row, levels, 0, rows->temperature);
    for (int i = 0; i < levels - 1; i++) rows->thickness[i] = (float)(in->pressure[row + i] - in->pressure[row + i + 1]);
    AT(rows->thickness + levels - 1) = all(0);
    for (int i = 0; i < levels - 1; i += LANES) {
        vec lower;
        AT(rows->log_mean_pressure + i) = log_mean(AT(p + i), AT(p + i + 1), &lower);
        AT(out->lower_share + i) = lower;
        AT(out->pressure + i) = 0.5f * (AT(p + i) + AT(p + i + 1));
        AT(out->temperature + i) = AT(t + i + 1) + lower * (AT(t + i) - AT(t + i + 1));
    }
    mean_fractions(in, row, levels, rows, out);
    for (int i = 0; i < levels - 1; i += LANES) AT(out->water + i) = AT(out->column + i);
    level_heights(levels, gravity, (float)in->elevation[profile], rows, out);
    slant_factors(levels, (float)cos_zenith_of(in, profile), rows, out);

    for (int i = 0; i < levels - 1; i += LANES) {
        vec water = AT(out->water + i), upper = AT(out->height + i + 1);
        vec radius = 1 + (upper + AT(out->lower_share + i) * (AT(out->height + i) - upper)) * (1 / EARTH_RADIUS);
        vec air = (0.01f / gravity) * AT(rows->thickness + i) * radius * radius / (DRY_AIR + (WATER - DRY_AIR) * water);
        AT(out->air + i) = air;
        AT(rows->fraction + i) = air * (1 - water);
    }
    for (int gas = 0; gas < in->gas_count; gas++) {
        const float *air = in->gas_is_dry[gas] ? rows->fraction : out->air;
        float *column = out->column + gas * out->stride;
        for (int i = 0; i < levels - 1; i += LANES) AT(column + i) *= AT(air + i);
    }
}

static upwell_layers take_layers(scratch *space, int stride, int gas_count) {
    size_t n = (size_t)stride + UPWELL_TILE;
    return (upwell_layers){stride,
                           take_floats(space, n), take_floats(space, n), take_floats(space, n), take_floats(space, n),
                           take_floats(space, n), take_floats(space, n), take_floats(space, n),
                           take_floats(space, n * gas_count), take_floats(space, n * gas_count)};
}

static int layers_kernel(const upwell_profiles *profiles, int profile, const upwell_layers *layers) {
    scratch space = open_scratch();
    level_rows rows = take_level_rows(&space, layers->stride);
    if (!space.failed) fill_layers(profiles, profile, &rows, layers);
    return close_scratch(&space);
}
