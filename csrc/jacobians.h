/* Analytic Jacobians of the fast engine. The forward passes leave each level's transmittance to space; one pass back up
 * then gives the derivative of radiance with every layer's depth and every level's source.
 *
 * A node's Jacobians wait in a ring of a few tiles until the channels that use it are summed, so they stay in cache.
 * The small effect of temperature on the path's geometry is left out. */

enum { OF_TEMPERATURE, OF_TO_SPACE, OF_GAS, MAX_OUTPUTS = OF_GAS + UPWELL_MAX_ABSORBERS };

typedef struct {
    int output_count, ring_tiles;
    uint32_t wet_absorbers;     /* bits: those that `wetting` is for */
    float *output[MAX_OUTPUTS]; /* NULL where not wanted */
    float *ring[MAX_OUTPUTS];   /* [node, wrapped][stride] */
    uint32_t *present;          /* [tile]: a bit for each output that is not all 0 there */
    float *of_surface;          /* [node][2]: skin temperature, emissivity */
    float *lower_share;         /* [1 + gas][stride]: those of the layers, for temperature and then each gas */
    float *dilution;            /* [layer]; see water_effects */
    table_factors wetting;
    /* The rest is needed only within a tile, so a group of profiles shares it. All are [layer or level][TILE]. */
    float *change, *sensitivity, *levels;
} jacobian_rows;

/* Water displaces dry air, and lightens it, so a layer of given mass holds more molecules. d(depth) / d ln(water) is
 * `dilution` times the depth, which is all there is to a gas of dry air, plus the sum with the factors `wetting`. */
static void water_effects(const fast_run *run, const fast_profile *profile, jacobian_rows *rows) {
    const upwell_table *table = run->table;
    for (int i = 0; i < profile->layers; i += LANES) {
        vec x = AT(run->layers.water + i), displaced = x / (1 - x);
        AT(rows->dilution + i) = (DRY_AIR - WATER) * x / (DRY_AIR + (WATER - DRY_AIR) * x) - displaced;
        for (int a = 0, at = i; a < table->absorber_count; a++, at += run->stride)
            if (rows->wet_absorbers >> a & 1)
                AT(rows->wetting.amount + at) = AT(profile->places.depth.amount + at) * (displaced + (a < 2 ? a + 1.0f : 0));
    }
    rows->wetting.corner = profile->places.depth.corner;
    fill_features(table, &profile->places, rows->wet_absorbers, run->monomials.value, &rows->wetting);
}

/* d(planck) / dT, where `rate` is planck_rate(T). */
INLINE vec planck_slope(vec planck, vec nu, float rate) {
    return (planck + planck * planck) * nu * (rate * rate * (float)(0.6931471805599453 * 0.6931471805599453 / C2));
}

/* Fills `sensitivity` with d(radiance) / d(layer depth), and `levels` with d(radiance) / dT through the source.
 *
 * Summed by parts, the radiance depends on a layer through its mean transmittance times the step in the source across
 * it. `direct` is what reaches space of the radiance that goes up from a level, and `reflected` of what goes down.
 * `excess` is the radiance through a level beyond that level's source, in both directions, as seen from space. */
static void upward_pass(const fast_run *run, const fast_profile *profile, int tile, const float *emissivity,
                        const jacobian_rows *out) {
    const tile_rows r = run->rows;
    const float *depths = profile->depth, *rate = profile->rate;
    float *sensitivity = out->sensitivity, *levels = out->levels;
    int layers = profile->layers;
    EACH_VECTOR(j) {
        vec nu = AT(run->table->wavenumber + tile * TILE + j), scale = (float)C1 * nu * nu * nu, e = AT(emissivity + j);
        vec skin = AT(r.planck + (layers + 1) * TILE + j), sky = AT(r.downward + j), lower = AT(r.planck + j);
        vec seen = scale * AT(r.to_space + j), of_skin = seen * e * planck_slope(skin, nu, rate[layers + 1]);
        for (int lane = 0; lane < LANES; lane++) {
            float *node = out->of_surface + 2 * ((size_t)tile * TILE + j + lane);
            node[0] = of_skin[lane];
            node[1] = seen[lane] * (skin[lane] - sky[lane]);
        }
        vec reflected = seen * (1 - e), below = seen - reflected;
        vec excess = seen * (sky + e * (skin - sky) - lower) + reflected * (sky - lower);
        for (int layer = 0, at = j; layer < layers; layer++, at += TILE) {
            vec depth = AT(depths + at), passed = 1 - AT(r.absorbed + at), tilt = AT(r.tilt + at), mean = passed + tilt;
            vec upper = AT(r.planck + at + TILE), step = lower - upper, direct = scale * AT(r.to_space + at + TILE);
            vec mean_slope = pick(depth < 0.02f, 0.5f - depth * (1.0f / 3), quotient(tilt, depth)); /* -d(mean) / d(depth) */
            vec net = direct - reflected, carried = step * mean, here = net * mean;
            excess += reflected * carried;
            AT(sensitivity + at) = -excess - net * step * mean_slope;
            AT(levels + at) = (here - below) * planck_slope(lower, nu, rate[layer]);
            excess += direct * carried;
            reflected *= passed;
            below = here, lower = upper;
        }
        AT(levels + layers * TILE + j) = (scale - reflected - below) * planck_slope(lower, nu, rate[layers]);
    }
}

/* Share each layer's sensitivity times its `change` between its two levels. With `add` it keeps what `levels` holds.
 * With a `depth`, the change has that times the dilution added. */
INLINE void spread_to_levels(const jacobian_rows *rows, const float *lower_share, int layers, int add, const float *depth) {
    const float *sensitivity = rows->sensitivity, *changes = rows->change, *dilution = rows->dilution;
    float *levels = rows->levels;
    vec from_below[TILE / LANES] = {{0}};
    for (int layer = 0; layer < layers; layer++) EACH_VECTOR(j) {
        size_t at = (size_t)layer * TILE + j;
        vec change = depth ? AT(changes + at) + dilution[layer] * AT(depth + at) : AT(changes + at);
        vec whole = AT(sensitivity + at) * change, lower = lower_share[layer] * whole;
        AT(levels + at) = lower + (add ? from_below[j / LANES] + AT(levels + at) : from_below[j / LANES]);
        from_below[j / LANES] = whole - lower;
    }
    levels += (size_t)layers * TILE;
    EACH_VECTOR(j) AT(levels + j) = add ? from_below[j / LANES] + AT(levels + j) : from_below[j / LANES];
}

INLINE void put_in_ring(const jacobian_rows *rows, int output, int tile, const float *from, int levels, int stride) {
    float *to = rows->ring[output] + (size_t)(tile & (rows->ring_tiles - 1)) * TILE * stride;
    for (int level = 0; level < levels; level += SQUARE)
        for (int j = 0; j < TILE; j += SQUARE) transpose(from + level * TILE + j, TILE, to + (size_t)j * stride + level, stride);
    rows->present[tile] |= 1u << output;
}

/* A bit for each absorber that a tile has in any zone. */
static uint32_t absorbers_in(const upwell_table *table, int tile) {
    uint32_t found = 0;
    for (int k = table->strong_start[tile * ZONES]; k < table->strong_start[(tile + 1) * ZONES]; k++)
        found |= 1u << table->strong_absorber[k];
    for (int k = table->term_start[tile * ZONES]; k < table->term_start[(tile + 1) * ZONES]; k++)
        found |= 1u << table->feature_absorber[table->term_feature[k]];
    return found;
}

static void tile_jacobians(const fast_run *run, const fast_profile *profile, int tile, uint32_t absorbers,
                           const node_terms *nodes, const jacobian_rows *rows) {
    const upwell_table *table = run->table;
    const table_places *places = &profile->places;
    int layers = profile->layers, stride = run->stride;
    float emissivity[TILE];
    table_block block;
    for (int zone = 0; zone < ZONES; zone++) {
        select_block(table, tile, zone, EVERY_ABSORBER, stride, &block);
        depth_pass(&block, places, &places->depth, profile->depth);
        if (rows->output[OF_TEMPERATURE]) depth_pass(&block, places, &places->warming, rows->change);
    }
    tile_emissivity(run->surface, profile->index, tile, emissivity);
    transfer_nodes(1, run, profile, tile, emissivity, nodes);
    upward_pass(run, profile, tile, emissivity, rows);

    rows->present[tile] = 0;
    if (rows->output[OF_TEMPERATURE]) {
        spread_to_levels(rows, rows->lower_share, layers, 1, NULL);
        put_in_ring(rows, OF_TEMPERATURE, tile, rows->levels, layers + 1, stride);
    }
    if (rows->output[OF_TO_SPACE]) put_in_ring(rows, OF_TO_SPACE, tile, run->rows.to_space, layers + 1, stride);
    if (rows->output[OF_GAS]) {
        tile_depth(table, tile, rows->wet_absorbers, places, &rows->wetting, rows->change);
        spread_to_levels(rows, rows->lower_share + stride, layers, 0, profile->depth);
        put_in_ring(rows, OF_GAS, tile, rows->levels, layers + 1, stride);
    }
    for (int a = 2; a < table->absorber_count; a++) {
        int gas = table->absorber_gas[a];
        if (!(absorbers >> a & 1) || !rows->output[OF_GAS + gas]) continue;
        tile_depth(table, tile, 1u << a, places, &places->depth, rows->change);
        spread_to_levels(rows, rows->lower_share + (1 + gas) * stride, layers, 0, NULL);
        put_in_ring(rows, OF_GAS + gas, tile, rows->levels, layers + 1, stride);
    }
}

/* Rows of the ring, and their weights. */
typedef struct {
    int count;
    uint32_t *offset;
    float *weight;
} row_list;

static row_list take_row_list(scratch *space, int count) {
    return (row_list){count, take(space, count, sizeof(uint32_t)), take_floats(space, count)};
}

/* What the sum into channels needs. */
typedef struct {
    row_list every, some; /* the rows of all the channels; room for those of one */
    float *per_radiance;  /* [channel] */
} channel_rows;

static channel_rows take_channel_rows(scratch *space, const fast_run *run, int ring_tiles) {
    const upwell_channels *channels = run->channels;
    channel_rows out = {take_row_list(space, channels->start[channels->count]), take_row_list(space, channels->tile_span * TILE),
                        take_floats(space, channels->count)};
    for (int k = 0; k < out.every.count && !space->failed; k++) {
        out.every.offset[k] = (uint32_t)(channels->node[k] & (ring_tiles * TILE - 1)) * run->stride;
        out.every.weight[k] = (float)channels->weight[k];
    }
    return out;
}

/* The rows of a channel's nodes that have an output. */
INLINE row_list rows_of(const upwell_channels *channels, int channel, const uint32_t *present, int output, const channel_rows *work) {
    int first = channels->start[channel], end = channels->start[channel + 1];
    if (output <= OF_GAS) return (row_list){end - first, work->every.offset + first, work->every.weight + first};
    row_list list = {0, work->some.offset, work->some.weight};
    for (int k = first; k < end; k++) {
        list.offset[list.count] = work->every.offset[k];
        list.weight[list.count] = work->every.weight[k];
        list.count += present[channels->node[k] / TILE] >> output & 1;
    }
    return list;
}

enum { MOST_VECTORS = 12 }; /* summed at once, in registers */

/* Sum `levels` items of the rows, in this many `vectors`. The last of them may overlap the one before. */
INLINE void sum_vectors(int vectors, const float *ring, const row_list *list, float scale, int levels, float *out) {
    vec sum[MOST_VECTORS] = {{0}};
    int last = levels - LANES;
    for (int k = 0; k < list->count; k++) {
        const float *row = ring + list->offset[k];
        __asm__("" : "+r"(row)); /* or GCC gives each vector a pointer of its own, and spills them */
        for (int v = 0; v < vectors; v++) sum[v] += list->weight[k] * AT(row + (v < vectors - 1 ? v * LANES : last));
    }
    for (int v = 0; v < vectors; v++) AT(out + (v < vectors - 1 ? v * LANES : last)) = scale * sum[v];
}

/* out[0 .. levels) = `scale` times the weighted sum of the rows. */
static void sum_rows(const float *ring, const row_list *list, float scale, int levels, float *out) {
    if (levels < LANES) {
        float whole[LANES];
        sum_vectors(1, ring, list, scale, LANES, whole);
        memcpy(out, whole, levels * sizeof(float));
        return;
    }
    for (; levels > MOST_VECTORS * LANES; levels -= 8 * LANES, ring += 8 * LANES, out += 8 * LANES)
        sum_vectors(8, ring, list, scale, 8 * LANES, out);
#define CASE(vectors) case vectors: sum_vectors(vectors, ring, list, scale, levels, out); break
    switch ((levels + LANES - 1) / LANES) {
        CASE(1); CASE(2); CASE(3); CASE(4); CASE(5); CASE(6); CASE(7); CASE(8); CASE(9); CASE(10); CASE(11); CASE(12);
    }
#undef CASE
}

static void surface_jacobians(const fast_run *run, size_t at, int channel, const jacobian_rows *rows, const channel_rows *work,
                              const upwell_jacobians *out) {
    const upwell_channels *channels = run->channels;
    float of_skin = 0, of_emissivity = 0;
    for (int k = channels->start[channel]; k < channels->start[channel + 1]; k++) {
        of_skin += work->every.weight[k] * rows->of_surface[2 * channels->node[k]];
        of_emissivity += work->every.weight[k] * rows->of_surface[2 * channels->node[k] + 1];
    }
    if (out->skin) out->skin[at] = of_skin * work->per_radiance[channel];
    if (out->emissivity) out->emissivity[at] = of_emissivity * work->per_radiance[channel];
}

/* The terms and Jacobians of `count` channels, whose nodes are all in the ring, which ends at `tile`. Each step takes
 * all of them, so that one output's rows stay in the first-level cache. */
static void channel_jacobians(const fast_run *run, const fast_profile *profile, const node_terms *nodes, int tile,
                              const int32_t *listed, int count, const jacobian_rows *rows, const channel_rows *work,
                              const upwell_jacobians *out) {
    const upwell_channels *channels = run->channels;
    size_t row = (size_t)profile->index * channels->count, width = (size_t)run->profiles->width;
    const double *radiance = run->results->terms[UPWELL_RADIANCE] + row;
    for (int i = 0; i < count; i++) sum_channel(1, channels, listed[i], nodes, run->results);
    for (int i = 0; i < count; i++) work->per_radiance[listed[i]] = temperature_per_radiance(channels, listed[i], radiance[listed[i]]);
    for (int i = 0; i < count && (out->skin || out->emissivity); i++) surface_jacobians(run, row + listed[i], listed[i], rows, work, out);

    uint32_t outputs = 0;
    for (int back = 0; back < channels->tile_span && back <= tile; back++) outputs |= rows->present[tile - back];
    for (; outputs; outputs &= outputs - 1) {
        int output = __builtin_ctz(outputs);
        for (int i = 0; i < count; i++) {
            const float *ahead = rows->output[output] + (row + listed[i + 2 < count ? i + 2 : i]) * width;
            row_list list = rows_of(channels, listed[i], rows->present, output, work);
            if (!list.count) continue;
            for (int level = 0; level <= profile->layers; level += TILE) __builtin_prefetch(ahead + level, 1);
            sum_rows(rows->ring[output], &list, output == OF_TO_SPACE ? 1 : work->per_radiance[listed[i]], profile->layers + 1,
                     rows->output[output] + (row + listed[i]) * width);
        }
    }
}

static jacobian_rows take_shared_rows(scratch *space, const fast_run *run, const upwell_jacobians *out) {
    jacobian_rows rows = {.output_count = OF_GAS + run->profiles->gas_count, .ring_tiles = 1};
    while (rows.ring_tiles < run->channels->tile_span) rows.ring_tiles *= 2;
    for (int k = 0; k < rows.output_count; k++)
        rows.output[k] = k == OF_TEMPERATURE ? out->temperature : k == OF_TO_SPACE ? out->transmittance : out->gas[k - OF_GAS];
    for (int a = 0; a < run->table->absorber_count; a++)
        if (a < 2 || !run->profiles->gas_is_dry[run->table->absorber_gas[a]]) rows.wet_absorbers |= 1u << a;
    rows.change = take_depth(space, run->stride);
    rows.sensitivity = take_depth(space, run->stride);
    rows.levels = take_depth(space, run->stride);
    return rows;
}

static jacobian_rows take_profile_rows(scratch *space, const fast_run *run, jacobian_rows rows) {
    size_t stride = (size_t)run->stride, tiles = (size_t)run->table->tile_count;
    for (int k = 0; k < rows.output_count; k++)
        if (rows.output[k]) rows.ring[k] = take_floats(space, rows.ring_tiles * TILE * stride);
    rows.present = take(space, tiles, sizeof(uint32_t));
    rows.of_surface = take_floats(space, 2 * tiles * TILE);
    rows.lower_share = take_floats(space, (1 + run->profiles->gas_count) * stride);
    rows.dilution = take_floats(space, stride);
    rows.wetting = take_factors(space, run->table, stride);
    return rows;
}

/* For the profile whose layers `run` holds, once it is prepared. */
static void prepare_jacobians(const fast_run *run, const fast_profile *profile, jacobian_rows *rows) {
    size_t size = profile->layers * sizeof(float);
    water_effects(run, profile, rows);
    memcpy(rows->lower_share, run->layers.lower_share, size);
    for (int gas = 0; gas < run->profiles->gas_count; gas++)
        memcpy(rows->lower_share + (1 + gas) * run->stride, run->layers.gas_lower_share + gas * run->layers.stride, size);
}

/* The place in the channels' order up to which all their nodes lie within the first tiles. */
INLINE int channels_within(const upwell_channels *channels, int from, int tiles) {
    while (from < channels->count && channels->node[channels->start[channels->order[from] + 1] - 1] < tiles * TILE) from++;
    return from;
}

/* A table that is larger than the caches is crossed by a few profiles together, as in run_forward. */
static int run_jacobians(const fast_run *run, const upwell_jacobians *out, scratch *space) {
    enum { JACOBIAN_GROUP = 2 };
    const upwell_table *table = run->table;
    const upwell_channels *channels = run->channels;
    fast_profile group[JACOBIAN_GROUP];
    node_terms nodes[JACOBIAN_GROUP];
    const table_places *places[JACOBIAN_GROUP];
    jacobian_rows shared = take_shared_rows(space, run, out), rows[JACOBIAN_GROUP];
    channel_rows work = take_channel_rows(space, run, shared.ring_tiles);
    int is_large = table->tile_count > CACHED_TILES, size = is_large ? JACOBIAN_GROUP : 1, failed = 0;
    if (size > run->profiles->count) size = run->profiles->count;
    for (int i = 0; i < size; i++) {
        group[i] = take_fast_profile(space, run, 1);
        nodes[i] = take_node_terms(space, (size_t)table->tile_count * TILE, run->results);
        rows[i] = take_profile_rows(space, run, shared);
        places[i] = &group[i].places;
    }
    cell_list cells = take_cell_list(space, table);
    for (int next = 0, index; next < run->profiles->count && !space->failed;) {
        int count = 0;
        for (; count < size && (index = next_profile(run, &next)) >= 0; count++) {
            prepare_profile(run, index, &group[count], &nodes[count]);
            prepare_jacobians(run, &group[count], &rows[count]);
        }
        if (is_large) list_cells(table, places, count, &cells);
        for (int tile = 0, summed = 0; tile < table->tile_count; tile++) {
            int ready = channels_within(channels, summed, tile + 1);
            uint32_t absorbers = absorbers_in(table, tile);
            for (int i = 0; i < count; i++) {
                if (is_large) prefetch_tile(table, tile + 1, &cells, i, count);
                tile_jacobians(run, &group[i], tile, absorbers, &nodes[i], &rows[i]);
                channel_jacobians(run, &group[i], &nodes[i], tile, channels->order + summed, ready - summed, &rows[i], &work, out);
            }
            summed = ready;
        }
        for (int i = 0; i < count; i++) failed |= finish_profile(run, group[i].index);
    }
    return failed;
}
