/* A profile as the thin layers of the microwave transfer, and their places in the table of absorption.
 *
 * The atmosphere is that of layers.h: temperature is linear in ln p, water is a power of p, and the path is refracted
 * through spherical shells. Each layer of the profile is cut into equal steps of ln p. Their number depends on pressure
 * alone, which keeps the radiance smooth in temperature and water. */

#define MW_TILE UPWELL_MICROWAVE_TILE
#define MW_PARTS UPWELL_MICROWAVE_PARTS
#define MW_LIGHTER (DRY_AIR - WATER)

/* Thin layers in a unit of ln p: at 300 hPa and below, from there up to a least, and in transparent air. */
#define MW_MOST_STEPS 22.0f
#define MW_LEAST_STEPS 11.0f
#define MW_TRANSPARENT_STEPS 2.0f
/* Below these fractions of water the third and the fourth part of the absorption are negligible, and so are the last
 * two unless oxygen differs from the table's by this much. */
#define MW_MOIST 1e-5f
#define MW_HUMID 2e-3f
#define MW_OTHER_OXYGEN 1e-4f
/* The table's range, but for water. The temperature of the thermosphere does not matter. */
#define MW_COLDEST 100.0f
#define MW_WARMEST 400.0f
#define MW_HIGHEST_PRESSURE 2000.0f
#define MW_THERMOSPHERE 0.004f

enum { MW_WATER, MW_OXYGEN };                                                       /* the gases */
enum { MW_DRY, MW_WET, MW_SELF, MW_SATURATION, MW_OXYGEN_IN_WET, MW_LESS_NITROGEN }; /* the parts */

/* The profile's own levels and layers. */
typedef struct {
    int count;
    float *pressure, *log_pressure, *temperature, *log_water, *oxygen;
    float *step;    /* 1 / cuts */
    int32_t *cuts;  /* thin layers in a layer */
    int32_t *first; /* a level's place among the thin levels */
} mw_profile;

/* Where the dry or the wet parts of the absorption are looked up: at the layer's mean state by the mass of air, or of
 * water. The places are among the knots of the layer's cell, and `weight` is that of each of its nine knots. */
typedef struct {
    float *log_pressure, *temperature, *temperature_place, *weight[9];
} mw_state;

/* `upper` is the weight of the level above in a layer's mean. A `lean` is how far below the layer's middle its
 * absorption is centred, as a share of its thickness. Columns are along the path, in mol cm-2. */
typedef struct {
    int count, capacity;
    float *level_log_pressure, *level_pressure, *level_temperature, *level_log_water, *level_vapour, *level_oxygen;
    float *per_temperature, *geopotential, *radius, *growth, *tangent; /* of the levels too */
    float *fall, *drying; /* of ln p and ln h2o across a layer */
    float *water, *oxygen, *air, *upper, *slant;
    float *spread;        /* the mean of x^2, over the square of the mean of x */
    float *dry_lean, *wet_lean, *amount[MW_PARTS];
    mw_state dry, wet;
    int32_t *cell;
    int32_t *parts;       /* how many of them count */
} mw_layers;

static mw_profile mw_take_profile(scratch *space, int width) {
    size_t size = (size_t)round_up(width, MW_TILE) + MW_TILE;
    float *rows = take_floats(space, 6 * size);
    int32_t *whole = take(space, 2 * size, sizeof(int32_t));
    if (space->failed) return (mw_profile){0};
    return (mw_profile){0, rows, rows + size, rows + 2 * size, rows + 3 * size, rows + 4 * size, rows + 5 * size,
                        whole, whole + size};
}

static void mw_take_layers(scratch *space, int capacity, mw_layers *thin) {
    float **rows[] = {
        &thin->level_log_pressure, &thin->level_pressure, &thin->level_temperature, &thin->level_log_water,
        &thin->level_vapour, &thin->level_oxygen, &thin->per_temperature, &thin->geopotential, &thin->radius,
        &thin->growth, &thin->tangent, &thin->fall, &thin->drying, &thin->water, &thin->oxygen, &thin->air,
        &thin->upper, &thin->slant, &thin->spread, &thin->dry_lean, &thin->wet_lean,
        &thin->dry.log_pressure, &thin->dry.temperature, &thin->dry.temperature_place,
        &thin->wet.log_pressure, &thin->wet.temperature, &thin->wet.temperature_place,
    };
    size_t size = (size_t)round_up(capacity, MW_TILE) + 3 * MW_TILE, named = sizeof rows / sizeof *rows;
    float *block = take_floats(space, (named + 2 * 9 + MW_PARTS) * size);
    thin->cell = take(space, 2 * size, sizeof(int32_t));
    if (space->failed) return;
    for (size_t k = 0; k < named; k++, block += size) *rows[k] = block;
    for (int k = 0; k < 9; k++, block += size) thin->dry.weight[k] = block;
    for (int k = 0; k < 9; k++, block += size) thin->wet.weight[k] = block;
    for (int k = 0; k < MW_PARTS; k++, block += size) thin->amount[k] = block;
    thin->parts = thin->cell + size;
    thin->capacity = capacity;
}

INLINE void mw_store_whole(int32_t *to, mask values) { memcpy(to, &values, sizeof values); }

INLINE void mw_load_gas(const upwell_profiles *in, int gas, size_t row, int count, float *out) {
    if (in->gas[gas]) load_levels(in->gas[gas] + row, count, LEAST_FRACTION, out);
    else load_row(NULL, in->single_gas[gas] + row, count, LEAST_FRACTION, out);
}

/* Load a profile and settle how its layers are cut. Returns whether it lies outside the table's range. */
static int mw_load_profile(const upwell_microwave *spectrum, const upwell_profiles *in, int index,
                           mw_profile *own) {
    int count = own->count = in->levels[index];
    size_t row = (size_t)index * in->width;
    load_levels(in->pressure + row, count, LEAST_PRESSURE, own->pressure);
    load_levels(in->temperature + row, count, 1, own->temperature);
    mw_load_gas(in, MW_WATER, row, count, own->log_water);
    mw_load_gas(in, MW_OXYGEN, row, count, own->oxygen);

    mask outside = {0};
    for (int i = 0; i < count; i += LANES) {
        vec p = smaller(AT(own->pressure + i), all(1e5f)), above = smaller(AT(own->pressure + i + 1), p);
        vec t = AT(own->temperature + i), water = AT(own->log_water + i), fall = logarithm(p / above);
        outside |= (water > spectrum->wettest) | (p > MW_HIGHEST_PRESSURE) |
                   (((t < MW_COLDEST) | (t > MW_WARMEST)) & (p > MW_THERMOSPHERE));
        AT(own->log_pressure + i) = logarithm(p);
        AT(own->log_water + i) = logarithm(water);

        vec steps = smaller(larger(MW_MOST_STEPS * root(p * (1.0f / 300)), all(MW_LEAST_STEPS)), all(MW_MOST_STEPS));
        steps = pick(p < spectrum->transparent_above, all(MW_TRANSPARENT_STEPS), steps);
        mask cuts = __builtin_convertvector(fall * steps, mask) + 1;
        mw_store_whole(own->cuts + i, cuts);
        AT(own->step + i) = 1 / __builtin_convertvector(cuts, vec);
    }
    AT(own->log_water + count) = all(own->log_water[count - 1]);
    for (int i = 1, sum = own->first[0] = 0; i < count; i++) own->first[i] = sum += own->cuts[i - 1];
    return any_lane(outside) != 0;
}

/* Each layer writes its thin levels four at a time, and the next overwrites the excess. The top fills the rest. */
static void mw_cut(const mw_profile *profile, const mw_layers *layers) {
    const mw_profile own = *profile;
    const float *from[] = {own.log_pressure, own.log_water, own.temperature, own.oxygen};
    float *to[] = {layers->level_log_pressure, layers->level_log_water, layers->level_temperature,
                   layers->level_oxygen};
    for (int i = 0; i < own.count - 1; i++) {
        int at = own.first[i], end = own.first[i + 1];
        float step = own.step[i];
        four_floats share = step * (four_floats){0, 1, 2, 3};
        do {
            for (int k = 0; k < 4; k++)
                *(four_floats *)(to[k] + at) = from[k][i] + share * (from[k][i + 1] - from[k][i]);
            share += 4 * step;
        } while ((at += 4) < end);
    }
    for (int k = 0; k < 4; k++)
        AT(to[k] + layers->count) = AT(to[k] + layers->count + LANES) = all(from[k][own.count - 1]);
}

/* The mean and the lean of what goes from `lower` to `upper` as its logarithm falls by `fall`, at most a half. */
INLINE vec mw_gentle_mean(vec lower, vec upper, vec fall) {
    vec square = fall * fall;
    return (lower + upper) * (0.5f - square * (1.0f / 24 - square * (1.0f / 240 - square * (17.0f / 40320))));
}
INLINE vec mw_gentle_lean(vec fall) { return fall * (1.0f / 12 - fall * fall * (1.0f / 720)); }

/* The thin layers' means by mass. `air` is left as if gravity did not fall with height and the path were vertical. */
static void mw_means(const mw_layers *layers, float gravity, int oxygen_is_dry) {
    const mw_layers thin = *layers;
    for (int i = 0; i < thin.count + LANES; i += LANES) {
        AT(thin.level_pressure + i) = exponential(AT(thin.level_log_pressure + i));
        AT(thin.level_vapour + i) = exponential(AT(thin.level_log_pressure + i) + AT(thin.level_log_water + i));
        AT(thin.per_temperature + i) = 1 / AT(thin.level_temperature + i);
    }
    for (int i = 0; i < thin.count; i += LANES) {
        vec fall = AT(thin.fall + i) = AT(thin.level_log_pressure + i) - AT(thin.level_log_pressure + i + 1);
        vec drying = AT(thin.drying + i) = AT(thin.level_log_water + i) - AT(thin.level_log_water + i + 1);
        vec lower = AT(thin.level_temperature + i), upper = AT(thin.level_temperature + i + 1);
        vec share = 0.5f - mw_gentle_lean(fall);
        vec pressure = mw_gentle_mean(AT(thin.level_pressure + i), AT(thin.level_pressure + i + 1), fall);

        vec below = AT(thin.level_vapour + i), above = AT(thin.level_vapour + i + 1), wet_fall = fall + drying;
        mask gentle = wet_fall * wet_fall < 0.25f;
        vec per_fall = 1 / pick(gentle, all(1), wet_fall);
        vec vapour = pick(gentle, mw_gentle_mean(below, above, wet_fall), (below - above) * per_fall);
        vec water = vapour / pressure, per_mass = 1 / (gravity * (DRY_AIR - MW_LIGHTER * water));
        AT(thin.wet_lean + i) = pick(gentle, mw_gentle_lean(wet_fall), 0.5f - (1 - above / vapour) * per_fall);
        /* In a unit of ln p, dry air absorbs as p to a power between 1, near oxygen's lines, and 2, far from them. */
        AT(thin.dry_lean + i) = fall * (1.5f / 12);
        AT(thin.spread + i) = root(1 + drying * drying * (1.0f / 6));

        vec oxygen = AT(thin.level_oxygen + i) + share * (AT(thin.level_oxygen + i + 1) - AT(thin.level_oxygen + i));
        AT(thin.oxygen + i) = oxygen_is_dry ? oxygen * (1 - water) : oxygen;
        AT(thin.water + i) = water;
        AT(thin.upper + i) = share;
        vec wet_share = 0.5f - AT(thin.wet_lean + i);
        AT(thin.dry.temperature + i) = lower + share * (upper - lower);
        AT(thin.wet.temperature + i) = lower + wet_share * (upper - lower);
        /* Dry air absorbs as p, so it takes the mean of p. Water absorbs as anything from 1 / p to p: that of ln p. */
        AT(thin.dry.log_pressure + i) = AT(thin.level_log_pressure + i) - fall * (share - fall * (1.0f / 24));
        AT(thin.wet.log_pressure + i) = AT(thin.level_log_pressure + i) - fall * wet_share;
        AT(thin.air + i) = 0.01f * pressure * fall * per_mass;
        AT(thin.radius + i) = (0.5f * GAS_CONSTANT / EARTH_RADIUS) * (lower + upper) * fall * per_mass; /* its rise */
    }
}

/* Heights, and with them the column along the path. n r sin(zenith) is constant along the ray. */
static void mw_path(const mw_layers *layers, float elevation, float cosine) {
    const mw_layers thin = *layers;
    float geopotential = thin.geopotential[0] = elevation / (EARTH_RADIUS + elevation); /* in radii of the Earth */
    for (int i = 0; i < thin.count; i++) thin.geopotential[i + 1] = geopotential += thin.radius[i];
    AT(thin.geopotential + thin.count) = all(geopotential);

    float refractivity = REFRACTIVITY * thin.level_pressure[0] * thin.per_temperature[0];
    float per_surface = (1 - thin.geopotential[0]) / (1 + refractivity);
    for (int i = 0; i < thin.count + LANES; i += LANES) {
        vec radius = AT(thin.radius + i) = 1 / larger(1 - AT(thin.geopotential + i), all(0.5f));
        vec index = 1 + REFRACTIVITY * AT(thin.level_pressure + i) * AT(thin.per_temperature + i);
        vec growth = AT(thin.growth + i) = larger(radius * index * per_surface - 1, all(1e-12f)); /* no ducts */
        AT(thin.tangent + i) = root(cosine * cosine + growth * (2 + growth));
    }
    for (int i = 0; i < thin.count; i += LANES) {
        vec radius = AT(thin.radius + i) + AT(thin.upper + i) * (AT(thin.radius + i + 1) - AT(thin.radius + i));
        AT(thin.slant + i) =
            (2 + AT(thin.growth + i) + AT(thin.growth + i + 1)) / (AT(thin.tangent + i) + AT(thin.tangent + i + 1));
        AT(thin.air + i) *= radius * radius * AT(thin.slant + i);
    }
}

/* A value's place on the axis of a quadratic B-spline, counted from the start of its first cell. */
INLINE vec mw_place_on_axis(vec value, float first, float step, int count) {
    return smaller(larger((value - first) * (1 / step) - 0.5f, all(0)), all(count - 2.001f));
}

/* Both states are looked up in the cell of the dry one. The wet one may lie a little outside it. */
INLINE mask mw_weigh_knots(const upwell_microwave *s, const mw_layers *thin, int i) {
    const mw_state *states[] = {&thin->dry, &thin->wet};
    mask row = {0}, column = {0};
    for (int is_wet = 0; is_wet < 2; is_wet++) {
        const mw_state *state = states[is_wet];
        vec u = mw_place_on_axis(AT(state->log_pressure + i), s->first_log_pressure, s->log_pressure_step,
                                 s->pressure_count);
        vec v = mw_place_on_axis(AT(state->temperature + i), s->first_temperature, s->temperature_step,
                                 s->temperature_count);
        if (!is_wet) {
            row = __builtin_convertvector(u, mask);
            column = __builtin_convertvector(v, mask);
        }
        u -= __builtin_convertvector(row, vec);
        v -= __builtin_convertvector(column, vec);
        vec by_pressure[3] = {0.5f * (1 - u) * (1 - u), 0.5f + u * (1 - u), 0.5f * u * u};
        vec by_temperature[3] = {0.5f * (1 - v) * (1 - v), 0.5f + v * (1 - v), 0.5f * v * v};
        for (int k = 0; k < 9; k++) AT(state->weight[k] + i) = by_pressure[k / 3] * by_temperature[k % 3];
        AT(state->temperature_place + i) = v;
    }
    return (row * s->temperature_count + column) * (MW_PARTS * MW_TILE);
}

/* Each thin layer's cell of the table, the weights of that cell's knots, and the amount of each part. */
static void mw_place(const upwell_microwave *spectrum, const mw_layers *layers) {
    const mw_layers thin = *layers;
    const upwell_microwave s = *spectrum;
    for (int i = 0; i < thin.count; i += LANES) {
        mw_store_whole(thin.cell + i, mw_weigh_knots(&s, &thin, i));
        vec air = AT(thin.air + i), x = AT(thin.water + i), oxygen = AT(thin.oxygen + i);
        vec self = air * x * x * AT(thin.spread + i), excess = oxygen - s.oxygen_fraction * (1 - x);
        AT(thin.amount[MW_DRY] + i) = air * oxygen;
        AT(thin.amount[MW_WET] + i) = air * x;
        AT(thin.amount[MW_SELF] + i) = self;
        AT(thin.amount[MW_SATURATION] + i) = self * x / (1 + s.self_broadening * x);
        AT(thin.amount[MW_OXYGEN_IN_WET] + i) = air * excess * x;
        AT(thin.amount[MW_LESS_NITROGEN] + i) = air * excess;
        mask other = excess * excess > MW_OTHER_OXYGEN * MW_OTHER_OXYGEN;
        mask usual = 2 + ((x > MW_MOIST) & 1) + ((x > MW_HUMID) & 1);
        mw_store_whole(thin.parts + i, (other & MW_PARTS) | (~other & usual));
    }
}

static void mw_fill_layers(const upwell_microwave *spectrum, const upwell_profiles *in, int index,
                           const mw_profile *own, const mw_layers *thin) {
    mw_cut(own, thin);
    mw_means(thin, (float)gravity_of(in, index), in->gas_is_dry[MW_OXYGEN]);
    mw_path(thin, (float)in->elevation[index], (float)cos_zenith_of(in, index));
    mw_place(spectrum, thin);
}
