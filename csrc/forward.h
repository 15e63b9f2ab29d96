/* The fast engine without Jacobians: layers, table look-up, transfer and the sum over nodes, for a batch of profiles. */

enum { CACHED_TILES = 24 }; /* a table of more tiles does not stay in the second-level cache */
#define THERMOSPHERE 0.004f /* hPa; temperatures above this level do not matter */

typedef struct {
    const upwell_table *table;
    const upwell_channels *channels;
    const double *range;
    const upwell_profiles *profiles;
    const upwell_surface *surface;
    const upwell_results *results;
    int stride;
    level_rows level_rows;
    upwell_layers layers;
    monomial_rows monomials;
    tile_rows rows;
} fast_run;

/* What is kept of a profile while the tiles go by. */
typedef struct {
    int index, layers;
    table_places places;
    float *depth; /* [layer][TILE] */
    float *rate;  /* see transfer_tile */
} fast_profile;

static fast_profile take_fast_profile(scratch *space, const fast_run *run, int with_slopes) {
    return (fast_profile){.places = take_table_places(space, run->table, run->stride, with_slopes),
                          .depth = take_depth(space, run->stride),
                          .rate = take_floats(space, (size_t)run->stride + TILE)};
}

INLINE float row_sum(const float *row, int count) {
    int whole = (count - 1) & -LANES;
    vec sum = (vec)((COUNTING < (float)(count - whole)) & (mask)AT(row + whole));
    for (int i = 0; i < whole; i += LANES) sum += AT(row + i);
    return lane_sum(sum);
}

INLINE int is_beyond(const double *range, int quantity, double value) {
    return (value < range[2 * quantity]) | (value > range[2 * quantity + 1]);
}

/* Whether the model was not trained for the profile whose layers `run` holds. */
static int is_outside_range(const fast_run *run, int index) {
    const upwell_profiles *in = run->profiles;
    const double *range = run->range, *pressure = in->pressure + (size_t)index * in->width;
    int layers = in->levels[index] - 1;
    int outside = is_beyond(range, UPWELL_SURFACE_PRESSURE, pressure[0]) | is_beyond(range, UPWELL_TOP_PRESSURE, pressure[layers]) |
                  is_beyond(range, UPWELL_ZENITH_ANGLE, in->zenith_angle[index]) |
                  is_beyond(range, UPWELL_SURFACE_TEMPERATURE, run->surface->temperature[index]);
    float coldest = (float)range[2 * UPWELL_AIR_TEMPERATURE], warmest = (float)range[2 * UPWELL_AIR_TEMPERATURE + 1];
    mask extreme = {0};
    for (int i = 0; i <= layers; i += LANES) {
        vec temperature = AT(run->level_rows.temperature + i);
        extreme |= ((temperature < coldest) | (temperature > warmest)) & (AT(run->level_rows.pressure + i) > THERMOSPHERE);
    }
    float per_air = 1 / row_sum(run->layers.air, layers);
    for (int gas = 0; gas < in->gas_count; gas++)
        outside |= is_beyond(range, UPWELL_FIRST_GAS + gas, row_sum(run->layers.column + gas * run->layers.stride, layers) * per_air);
    return outside || any_lane(extreme);
}

/* Fill the run's layers with the next profile that is not skipped, and return its index, or -1 at the end. */
static int next_profile(const fast_run *run, int *next) {
    for (; *next < run->profiles->count; ++*next) {
        run->results->outside[*next] = 0;
        if (!run->profiles->levels[*next]) continue;
        fill_layers(run->profiles, *next, &run->level_rows, &run->layers);
        run->results->outside[*next] = (uint8_t)is_outside_range(run, *next);
        return (*next)++;
    }
    return -1;
}

/* For the profile whose layers `run` holds. */
static void prepare_profile(const fast_run *run, int index, fast_profile *out, node_terms *nodes) {
    int layers = out->layers = run->profiles->levels[index] - 1;
    out->index = nodes->index = index;
    find_places(run->table, &run->layers, layers, &run->monomials, &out->places);
    for (int i = 0; i <= layers; i += LANES) AT(out->rate + i) = planck_rate(1) / AT(run->level_rows.temperature + i);
    out->rate[layers + 1] = planck_rate(1) / (float)run->surface->temperature[index];
}

INLINE void tile_emissivity(const upwell_surface *surface, int profile, int tile, float *out) {
    const float *spectrum = surface->emissivity + (size_t)profile * surface->emissivity_count;
    if (surface->emissivity_count == 1) {
        EACH_VECTOR(j) AT(out + j) = all(spectrum[0]);
        return;
    }
    for (int j = 0; j < TILE; j++) {
        float place = surface->emissivity_place[tile * TILE + j];
        int low = (int)place < surface->emissivity_count - 2 ? (int)place : surface->emissivity_count - 2;
        out[j] = spectrum[low] + (place - low) * (spectrum[low + 1] - spectrum[low]);
    }
}

/* `profile->depth` is filled. */
static void transfer_nodes(int keep, const fast_run *run, const fast_profile *profile, int tile, const float *emissivity,
                           const node_terms *out) {
    float terms[UPWELL_TERMS * TILE];
    transfer_tile(keep, &run->rows, profile->depth, profile->layers, run->table->wavenumber + tile * TILE, emissivity,
                  profile->rate, run->surface->marks + 2 * (size_t)profile->index, terms, TILE);
    keep_tile(terms, tile, out);
}

/* Returns whether a brightness temperature is left NaN. */
static int finish_profile(const fast_run *run, int index) {
    size_t row = (size_t)index * run->channels->count;
    const upwell_results *results = run->results;
    return results->temperature &&
           brightness_temperatures(run->channels, results->terms[UPWELL_RADIANCE] + row, results->temperature + row);
}

/* A group of profiles passes each block of the table together, so that it is fetched into the cache once. */
static int run_forward(const fast_run *run, scratch *space) {
    enum { GROUP = 16, SMALL_GROUP = 8 };
    const upwell_table *table = run->table;
    fast_profile group[GROUP];
    node_terms nodes[GROUP];
    const table_places *places[GROUP];
    int is_large = table->tile_count > CACHED_TILES, size = is_large ? GROUP : SMALL_GROUP, failed = 0;
    if (size > run->profiles->count) size = run->profiles->count;
    for (int i = 0; i < size; i++) {
        group[i] = take_fast_profile(space, run, 0);
        nodes[i] = take_node_terms(space, (size_t)table->tile_count * TILE, run->results);
        places[i] = &group[i].places;
    }
    cell_list cells = take_cell_list(space, table);
    table_block block;
    for (int next = 0, index; next < run->profiles->count && !space->failed;) {
        int count = 0;
        for (; count < size && (index = next_profile(run, &next)) >= 0; count++) prepare_profile(run, index, &group[count], &nodes[count]);
        if (is_large) list_cells(table, places, count, &cells);
        for (int tile = 0; tile < table->tile_count; tile++) {
            for (int zone = 0; zone < ZONES; zone++) {
                select_block(table, tile, zone, EVERY_ABSORBER, run->stride, &block);
                for (int i = 0; i < count; i++) depth_pass(&block, places[i], &places[i]->depth, group[i].depth);
            }
            for (int i = 0; i < count; i++) {
                float emissivity[TILE];
                if (is_large) prefetch_tile(table, tile + 1, &cells, i, count);
                tile_emissivity(run->surface, group[i].index, tile, emissivity);
                transfer_nodes(0, run, &group[i], tile, emissivity, &nodes[i]);
            }
        }
        sum_channels(run->channels, nodes, count, run->results);
        for (int i = 0; i < count; i++) failed |= finish_profile(run, group[i].index);
    }
    return failed;
}
