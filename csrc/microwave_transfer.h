/* The clear-sky microwave transfer of one tile of frequencies through the thin layers, and its adjoint.
 *
 * In a layer the source is linear in optical depth, but for a bend: absorption leans towards the bottom of the layer,
 * so most of the depth is warmer than the layer's middle. That bend allows layers that are twice as thick. */

#define MW_VECTORS (MW_TILE / LANES)
#define MW_LEAST_DEPTH 1e-20f /* so that it can be divided by */
#define MW_THIN 0.3f          /* up to this depth, a short series gives the emission to 1e-7 */
#define MW_OPAQUE 4.0f        /* from this depth on, the bend fades as 1 / depth */

/* Rows of a tile, [thin layer or level][MW_TILE]. `leaning` is the sum of each part's depth times its lean. */
typedef struct {
    float *depth, *leaning;
    float *to_space, *above, *downward; /* from a level: transmittance, emission above it, and radiance coming down */
} mw_tile;

/* Planck's law and its slope, as series in h nu / k T, which is below a half. */
typedef struct {
    vec half, second, fourth;
} mw_quanta;

INLINE mw_quanta mw_quanta_of(vec quantum) {
    vec square = quantum * quantum;
    return (mw_quanta){0.5f * quantum, square * (1.0f / 12), square * square * (1.0f / 720)};
}
INLINE vec mw_planck(mw_quanta q, float temperature, float inverse) {
    return (temperature - q.half) + inverse * (q.second - (inverse * inverse) * q.fourth);
}
INLINE vec mw_planck_slope(mw_quanta q, float inverse) {
    return 1 - (inverse * inverse) * (q.second - (3 * inverse * inverse) * q.fourth);
}

INLINE const float *mw_table_of(const upwell_microwave *spectrum, int tile) {
    return spectrum->table + (size_t)tile * spectrum->pressure_count * spectrum->temperature_count * MW_PARTS * MW_TILE;
}

INLINE int mw_is_wet(int part) { return MW_WET <= part && part <= MW_SATURATION; }
INLINE const mw_state *mw_state_of(const mw_layers *thin, int part) {
    return mw_is_wet(part) ? &thin->wet : &thin->dry;
}

/* `row` floats lie between two pressures of the table. The parts are summed side by side, so that none waits. */
INLINE void mw_depth_of_parts(int parts, const float *table, size_t row, const mw_layers *thin, int at,
                              const mw_tile *tile) {
    vec sum[MW_PARTS][MW_VECTORS] = {{{0}}}, dry[MW_VECTORS] = {{0}}, wet[MW_VECTORS] = {{0}};
    const float *cell = table + thin->cell[at];
#pragma GCC unroll 1
    for (int k = 0; k < 9; k += 3, cell += row)
        for (int column = 0; column < 3; column++)
            for (int part = 0; part < parts; part++)
                for (int v = 0; v < MW_VECTORS; v++)
                    sum[part][v] += mw_state_of(thin, part)->weight[k + column][at] *
                                    AT(cell + (column * MW_PARTS + part) * MW_TILE + v * LANES);
    for (int part = 0; part < parts; part++)
        for (int v = 0; v < MW_VECTORS; v++) (mw_is_wet(part) ? wet : dry)[v] += thin->amount[part][at] * sum[part][v];
    float dry_lean = thin->dry_lean[at], wet_lean = thin->wet_lean[at];
    for (int v = 0; v < MW_VECTORS; v++) {
        AT(tile->depth + at * MW_TILE + v * LANES) = larger(dry[v] + wet[v], all(MW_LEAST_DEPTH));
        AT(tile->leaning + at * MW_TILE + v * LANES) = dry[v] * dry_lean + wet[v] * wet_lean;
    }
}

static void mw_depths(const upwell_microwave *spectrum, int number, const mw_layers *layers, const mw_tile *rows) {
    const mw_layers thin = *layers;
    const mw_tile tile = *rows;
    const float *table = mw_table_of(spectrum, number);
    size_t row = (size_t)spectrum->temperature_count * MW_PARTS * MW_TILE;
    for (int at = 0; at < thin.count; at++) {
        if (thin.parts[at] == 2) mw_depth_of_parts(2, table, row, &thin, at, &tile);
        else if (thin.parts[at] == 3) mw_depth_of_parts(3, table, row, &thin, at, &tile);
        else if (thin.parts[at] == 4) mw_depth_of_parts(4, table, row, &thin, at, &tile);
        else mw_depth_of_parts(MW_PARTS, table, row, &thin, at, &tile);
    }
}

/* With B the source, a layer emits B(upper) absorbed + (B(lower) - B(upper)) (tilt + bend) upwards, and
 * B(lower) absorbed - (B(lower) - B(upper)) (tilt - bend) downwards. The bend is `leaning` times `per_leaning`. */
typedef struct {
    vec absorbed, tilt, per_leaning;
} mw_emission;

INLINE mw_emission mw_emission_of(vec depth) {
    if (!any_lane(depth > MW_THIN)) { /* most layers: a series, with neither an exponential nor a division */
        vec square = depth * depth;
        vec rest = (1.0f / 6 - depth * (1.0f / 24)) + square * (1.0f / 120 - depth * (1.0f / 747));
        vec mean = (1 - 0.5f * depth) + square * rest;
        vec absorbed = depth * mean;
        return (mw_emission){absorbed, mean + (absorbed - 1), mean};
    }
    vec absorbed = absorptance(depth), per_depth = quotient(all(1), depth), mean = absorbed * per_depth;
    return (mw_emission){absorbed, mean + (absorbed - 1), mean * smaller(all(1), MW_OPAQUE * per_depth)};
}

/* From space to the surface, gathering both the radiance that leaves the top and the radiance that goes down. */
static void mw_descend(const mw_layers *thin, const mw_tile *rows, int lane, mw_quanta quanta, vec cosmic) {
    const mw_tile tile = *rows;
    const float *temperature = thin->level_temperature, *inverse = thin->per_temperature;
    int at = thin->count, k = at * MW_TILE + lane;
    vec to_space = all(1), above = all(0), downward = cosmic, upper = mw_planck(quanta, temperature[at], inverse[at]);
    for (;;) {
        AT(tile.to_space + k) = to_space;
        AT(tile.above + k) = above;
        AT(tile.downward + k) = downward;
        if (--at < 0) return;
        k -= MW_TILE;
        mw_emission layer = mw_emission_of(AT(tile.depth + k));
        vec lower = mw_planck(quanta, temperature[at], inverse[at]), contrast = lower - upper;
        vec bend = AT(tile.leaning + k) * layer.per_leaning;
        above += to_space * (upper * layer.absorbed + contrast * (layer.tilt + bend));
        downward = downward * (1 - layer.absorbed) + (lower * layer.absorbed - contrast * (layer.tilt - bend));
        to_space -= to_space * layer.absorbed;
        upper = lower;
    }
}

/* How the depths of one thin layer's dry and wet parts change. Those by a gas are by its logarithm. */
typedef struct {
    vec dry_by_temperature, wet_by_temperature, dry_by_water, wet_by_water, dry_by_oxygen;
    vec wet, self; /* depths */
} mw_slopes;

INLINE mw_slopes mw_slopes_of_parts(int parts, const upwell_microwave *spectrum, const float *table,
                                    const mw_layers *thin, int at, int oxygen_is_dry) {
    size_t row = (size_t)spectrum->temperature_count * MW_PARTS * MW_TILE;
    const float *cell = table + thin->cell[at];
    float per_step = 1 / spectrum->temperature_step;

    vec coefficient[MW_PARTS] = {{0}}, depth[MW_PARTS] = {{0}};
    mw_slopes slopes = {0};
#pragma GCC unroll 6
    for (int part = 0; part < parts; part++) {
        const mw_state *state = mw_state_of(thin, part);
        vec knot[3] = {{0}}; /* at the layer's pressure */
#pragma GCC unroll 3
        for (int k = 0; k < 9; k += 3) {
            float weight = state->weight[k][at] + state->weight[k + 1][at] + state->weight[k + 2][at];
            for (int column = 0; column < 3; column++)
                knot[column] += weight * AT(cell + k / 3 * row + (column * MW_PARTS + part) * MW_TILE);
        }
        vec colder = knot[0] - knot[1], warmer = knot[2] - knot[1];
        float v = state->temperature_place[at], cold = 0.5f * (1 - v) * (1 - v), warm = 0.5f * v * v;
        float amount = thin->amount[part][at];
        coefficient[part] = knot[1] + cold * colder + warm * warmer;
        depth[part] = amount * coefficient[part];
        *(mw_is_wet(part) ? &slopes.wet_by_temperature : &slopes.dry_by_temperature) +=
            (amount * per_step) * (v * warmer - (1 - v) * colder);
    }

    /* Water displaces dry air, and lightens it, so that a layer of a given mass holds more molecules. */
    float x = thin->water[at], air = thin->air[at], lighter = MW_LIGHTER * x / (DRY_AIR - MW_LIGHTER * x);
    vec by_excess = x * coefficient[MW_OXYGEN_IN_WET] + coefficient[MW_LESS_NITROGEN];
    vec dry = depth[MW_DRY] + depth[MW_OXYGEN_IN_WET] + depth[MW_LESS_NITROGEN];
    slopes.self = depth[MW_SELF] + depth[MW_SATURATION];
    slopes.wet = depth[MW_WET] + slopes.self;
    slopes.dry_by_oxygen = depth[MW_DRY] + thin->amount[MW_DRY][at] * by_excess;
    slopes.dry_by_water = lighter * dry + depth[MW_OXYGEN_IN_WET] + (air * spectrum->oxygen_fraction * x) * by_excess -
                          (oxygen_is_dry ? x / (1 - x) : 0) * slopes.dry_by_oxygen;
    slopes.wet_by_water = (1 + lighter) * slopes.wet + slopes.self +
                          depth[MW_SATURATION] * (1 / (1 + spectrum->self_broadening * x));
    return slopes;
}

/* What the adjoint carries upwards: the radiance going up, and the share of the downward one that reaches space. */
typedef struct {
    vec upward, reflected;
} mw_ascent;

/* The derivatives of the radiance with one thin layer's state: its levels' temperatures, its means, its drying,
 * and the logarithm of its column. */
typedef struct {
    vec d_lower, d_upper, d_temperature, d_wet_temperature, d_h2o, d_o2, d_drying, d_air;
} mw_derivatives;

INLINE mw_derivatives mw_cross_layer(const mw_layers *thin, const mw_tile *tile, int at, int lane, mw_quanta quanta,
                                     const mw_slopes *slopes, mw_ascent *ray) {
    int k = at * MW_TILE + lane;
    const float *temperature = thin->level_temperature + at, *inverse = thin->per_temperature + at;
    vec depth = AT(tile->depth + k), leaning = AT(tile->leaning + k), direct = AT(tile->to_space + k + MW_TILE);
    vec lower = mw_planck(quanta, temperature[0], inverse[0]), upper = mw_planck(quanta, temperature[1], inverse[1]);
    mw_emission layer = mw_emission_of(depth);
    vec passed = 1 - layer.absorbed, bend = leaning * layer.per_leaning, contrast = lower - upper;
    vec both = direct + ray->reflected, net = direct - ray->reflected, per_depth = quotient(all(1), depth);

    vec mean_slope = -pick(depth < 0.04f, 0.5f - depth * (1.0f / 3 - depth * 0.125f), layer.tilt * per_depth);
    vec fading_slope = (MW_OPAQUE * mean_slope - layer.per_leaning) * per_depth;
    vec bend_slope = leaning * pick(depth < MW_OPAQUE, mean_slope, fading_slope);
    vec downward = AT(tile->downward + k + MW_TILE);
    vec d_depth = contrast * (net * (passed + mean_slope) + both * bend_slope) +
                  passed * (direct * (upper - ray->upward) + ray->reflected * (lower - downward));
    vec d_leaning = both * contrast * layer.per_leaning, d_contrast = net * layer.tilt + both * bend;
    vec d_dry = d_depth + d_leaning * thin->dry_lean[at], d_wet = d_depth + d_leaning * thin->wet_lean[at];

    float drying = thin->drying[at], wet_fall = thin->fall[at] + drying, cooling = temperature[0] - temperature[1];
    float lean_slope = 1 / (12 + 0.65f * wet_fall * wet_fall), log_spread_slope = drying / (6 + drying * drying);
    mw_derivatives result = {
        .d_lower = (ray->reflected * layer.absorbed + d_contrast) * mw_planck_slope(quanta, inverse[0]),
        .d_upper = (direct * layer.absorbed - d_contrast) * mw_planck_slope(quanta, inverse[1]),
        .d_temperature = d_dry * slopes->dry_by_temperature,
        .d_wet_temperature = d_wet * slopes->wet_by_temperature,
        .d_h2o = d_dry * slopes->dry_by_water + d_wet * slopes->wet_by_water,
        .d_o2 = d_dry * slopes->dry_by_oxygen,
        .d_drying = (d_leaning * slopes->wet + d_wet * slopes->wet_by_temperature * cooling) * lean_slope +
                    d_wet * slopes->self * log_spread_slope,
        .d_air = d_depth * depth + d_leaning * leaning,
    };
    ray->upward += (upper - ray->upward) * layer.absorbed + contrast * (layer.tilt + bend);
    ray->reflected *= passed;
    return result;
}

/* How far 1 K more at one of the profile's levels lifts the air above it, in radii of the Earth. */
INLINE float mw_lift(const mw_profile *own, const mw_layers *thin, int level) {
    int below = own->first[level > 0 ? level - 1 : 0], above = own->first[level < own->count - 1 ? level + 1 : level];
    return 0.5f * (thin->geopotential[above] - thin->geopotential[below]) * thin->per_temperature[own->first[level]];
}

/* How far 1 K more at a thin level lowers its refractive index. */
INLINE float mw_thinning(const mw_layers *thin, int at) {
    return REFRACTIVITY * thin->level_pressure[at] * thin->per_temperature[at] * thin->per_temperature[at];
}

/* Back up from the surface, sharing each thin layer's derivatives between the profile's two levels around it.
 * Temperature also moves the path: it lifts the air above, where gravity is weaker and the ray steeper, and it changes
 * the refraction. on_levels: [UPWELL_ON_LEVELS] -> [level][MW_TILE] */
static void mw_ascend(const upwell_microwave *spectrum, int number, int lane, const mw_profile *own,
                      const mw_layers *layers, int oxygen_is_dry, int wants_oxygen, const mw_tile *rows,
                      mw_quanta quanta, mw_ascent ray, float *const *on_levels) {
    const mw_layers thin = *layers;
    const mw_tile tile = *rows;
    const float *table = mw_table_of(spectrum, number) + lane;
    vec here[UPWELL_TO_SPACE] = {{0}}, d_height = {0}, d_surface_index = {0}; /* the last two of the layers crossed */
    for (int level = 0; level < own->count; level++) {
        vec next[UPWELL_TO_SPACE] = {{0}};
        float step = own->step[level];
        here[UPWELL_BY_TEMPERATURE] -= d_height * mw_lift(own, &thin, level);
        for (int cut = 0, at = own->first[level]; level < own->count - 1 && cut < own->cuts[level]; cut++, at++) {
            int parts = wants_oxygen || !oxygen_is_dry ? MW_PARTS : thin.parts[at];
            mw_slopes slopes = parts == 2   ? mw_slopes_of_parts(2, spectrum, table, &thin, at, oxygen_is_dry)
                               : parts <= 4 ? mw_slopes_of_parts(4, spectrum, table, &thin, at, oxygen_is_dry)
                                            : mw_slopes_of_parts(MW_PARTS, spectrum, table, &thin, at, oxygen_is_dry);
            mw_derivatives d = mw_cross_layer(&thin, &tile, at, lane, quanta, &slopes, &ray);
            vec d_index = d.d_air * (1 - thin.slant[at] * thin.slant[at]);
            d.d_temperature -= d_index * (0.5f * (mw_thinning(&thin, at) + mw_thinning(&thin, at + 1)));
            d_surface_index -= d_index;
            d_height += 2 * d.d_air + d_index;

            float share = (cut + thin.upper[at]) * step, oxygen_above = share * own->oxygen[level + 1];
            float wet_share = (cut + 0.5f - thin.wet_lean[at]) * step;
            vec whole[] = {d.d_lower + d.d_upper + d.d_temperature + d.d_wet_temperature, d.d_h2o, d.d_o2};
            vec of_next[] = {
                d.d_lower * (cut * step) + d.d_upper * ((cut + 1) * step) + d.d_temperature * share +
                    d.d_wet_temperature * wet_share,
                d.d_h2o * wet_share - d.d_drying * step,
                d.d_o2 * (oxygen_above / (oxygen_above + (1 - share) * own->oxygen[level] + 1e-30f)),
            };
            for (int kind = 0; kind < UPWELL_TO_SPACE; kind++) {
                here[kind] += whole[kind] - of_next[kind];
                next[kind] += of_next[kind];
            }
        }
        for (int kind = 0; kind < UPWELL_TO_SPACE; kind++) {
            AT(on_levels[kind] + level * MW_TILE + lane) = here[kind];
            here[kind] = next[kind];
        }
        AT(on_levels[UPWELL_TO_SPACE] + level * MW_TILE + lane) =
            AT(tile.to_space + own->first[level] * MW_TILE + lane);
    }
    float *by_temperature = on_levels[UPWELL_BY_TEMPERATURE] + lane;
    AT(by_temperature) -= d_surface_index * mw_thinning(&thin, 0);
    for (int level = 0; level < own->count; level++)
        AT(by_temperature + level * MW_TILE) += d_height * mw_lift(own, &thin, level);
}
