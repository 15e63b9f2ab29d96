/* The microwave engine: from profiles to each channel's terms, brightness temperature and Jacobians. */
#include "microwave_layers.h"
#include "microwave_transfer.h"

/* What is kept at each frequency: the six terms of the results, and two derivatives of the radiance. */
enum { MW_BY_SKIN = UPWELL_TERMS, MW_BY_EMISSIVITY, MW_SUMS };

typedef struct {
    const upwell_microwave *spectrum;
    const upwell_profiles *in;
    const upwell_surface *surface;
    const upwell_microwave_results *out;
    mw_profile own;
    mw_layers thin;
    mw_tile tile;
    float *sums;                        /* [MW_SUMS][frequency], each times its weight in its channel */
    float *on_levels[UPWELL_ON_LEVELS]; /* [level][MW_TILE]; NULL if none of them is wanted */
    float *by_frequency;                /* one of those, transposed: [MW_TILE][stride] */
    int stride;
} mw_run;

static void mw_take_rows(scratch *space, int capacity, mw_layers *thin, mw_tile *tile) {
    size_t size = ((size_t)capacity + 1) * MW_TILE;
    float *rows = take_floats(space, 5 * size);
    mw_take_layers(space, capacity, thin);
    if (!space->failed) *tile = (mw_tile){rows, rows + size, rows + 2 * size, rows + 3 * size, rows + 4 * size};
}

INLINE vec mw_emissivity(const upwell_surface *in, int index, int first) {
    const float *own = in->emissivity + (size_t)index * in->emissivity_count;
    vec emissivity = all(own[0]);
    for (int lane = 0; lane < LANES && in->emissivity_count > 1; lane++) {
        float place = in->emissivity_place[first + lane];
        int low = (int)place, high = low + 1 < in->emissivity_count ? low + 1 : low;
        emissivity[lane] = own[low] + (place - low) * (own[high] - own[low]);
    }
    return emissivity;
}

/* The row of a tile at one of the profile's two marked levels. */
INLINE int mw_marked_row(const mw_run *run, int index, int which) {
    int level = run->surface->marks[2 * index + which], top = run->own.count - 1;
    return run->own.first[level < 0 ? 0 : level > top ? top : level] * MW_TILE;
}

static void mw_run_tile(const mw_run *run, int index, int number) {
    const upwell_microwave *spectrum = run->spectrum;
    const mw_tile *tile = &run->tile;
    float skin = (float)run->surface->temperature[index];
    mw_depths(spectrum, number, &run->thin, tile);
    for (int lane = 0; lane < MW_TILE; lane += LANES) {
        int first = number * MW_TILE + lane;
        mw_quanta quanta = mw_quanta_of(AT(spectrum->quantum + first));
        mw_descend(&run->thin, tile, lane, quanta, AT(spectrum->cosmic + first));

        vec seen = AT(tile->to_space + lane), path = AT(tile->above + lane), sky = AT(tile->downward + lane);
        vec emissivity = mw_emissivity(run->surface, index, first), contrast = mw_planck(quanta, skin, 1 / skin) - sky;
        vec leaving = sky + emissivity * contrast;
        vec values[MW_SUMS] = {
            [UPWELL_RADIANCE] = path + seen * leaving,
            [UPWELL_TRANSMITTANCE] = seen,
            [UPWELL_PATH] = path,
            [UPWELL_SKY] = sky,
            [UPWELL_ABOVE_FIRST] = AT(tile->above + mw_marked_row(run, index, 0) + lane),
            [UPWELL_ABOVE_SECOND] = AT(tile->above + mw_marked_row(run, index, 1) + lane),
            [MW_BY_SKIN] = seen * emissivity * mw_planck_slope(quanta, 1 / skin),
            [MW_BY_EMISSIVITY] = seen * contrast,
        };
        for (int sum = 0; sum < MW_SUMS; sum++)
            AT(run->sums + sum * spectrum->tile_count * MW_TILE + first) =
                values[sum] * AT((sum == UPWELL_TRANSMITTANCE ? spectrum->weight : spectrum->radiance_weight) + first);
        if (run->by_frequency)
            mw_ascend(spectrum, number, lane, &run->own, &run->thin, run->in->gas_is_dry[MW_OXYGEN],
                      run->out->on_levels[UPWELL_BY_OXYGEN] != NULL, tile, quanta,
                      (mw_ascent){leaving, seen * (1 - emissivity)}, run->on_levels);
    }
}

INLINE float *mw_levels_of(const mw_run *run, int kind, int index, int channel) {
    return run->out->on_levels[kind] + ((size_t)index * run->spectrum->channel_count + channel) * run->in->width;
}

/* Add a tile's values on levels to the channels that its frequencies belong to. Returns the channel of the next one. */
static int mw_add_levels(const mw_run *run, int index, int number, int first_channel) {
    const upwell_microwave *spectrum = run->spectrum;
    int count = run->own.count, first = number * MW_TILE, end = spectrum->start[spectrum->channel_count], channel = 0;
    for (int kind = 0; kind < UPWELL_ON_LEVELS; kind++) {
        if (!run->out->on_levels[kind]) continue;
        for (int level = 0; level < count; level += SQUARE)
            for (int lane = 0; lane < MW_TILE; lane += SQUARE)
                transpose(run->on_levels[kind] + level * MW_TILE + lane, MW_TILE,
                          run->by_frequency + lane * run->stride + level, run->stride);
        channel = first_channel;
        for (int k = first; k < first + MW_TILE && k < end; k++) {
            float *restrict sum = mw_levels_of(run, kind, index, channel);
            const float *restrict values = run->by_frequency + (k - first) * run->stride;
            float weight = (kind == UPWELL_TO_SPACE ? spectrum->weight : spectrum->radiance_weight)[k];
            if (k == spectrum->start[channel]) memset(sum, 0, count * sizeof(float));
            for (int level = 0; level < count; level++) sum[level] += weight * values[level];
            channel += k + 1 == spectrum->start[channel + 1];
        }
    }
    return channel;
}

static void mw_finish_channel(const mw_run *run, int index, int channel) {
    const upwell_microwave *spectrum = run->spectrum;
    const upwell_microwave_results *out = run->out;
    double sums[MW_SUMS] = {0};
    for (int k = spectrum->start[channel]; k < spectrum->start[channel + 1]; k++)
        for (int sum = 0; sum < MW_SUMS; sum++) sums[sum] += run->sums[sum * spectrum->tile_count * MW_TILE + k];
    size_t at = (size_t)index * spectrum->channel_count + channel;
    for (int term = 0; term < UPWELL_TERMS; term++)
        if (out->terms[term])
            out->terms[term][at] = sums[term] * (term == UPWELL_TRANSMITTANCE ? 1 : spectrum->per_kelvin[channel]);

    /* Planck's law inverted at the mean frequency, and corrected for the spread of frequencies. */
    double radiance = sums[UPWELL_RADIANCE], quantum = spectrum->mean_quantum[channel];
    double central = quantum / log(1 + quantum / radiance);
    if (out->brightness_temperature)
        out->brightness_temperature[at] = central - spectrum->quantum_variance[channel] / (12 * central);

    if (!out->by_skin && !out->by_emissivity && !run->by_frequency) return;
    float per_radiance = (float)(central * central / (radiance * (radiance + quantum)));
    if (out->by_skin) out->by_skin[at] = per_radiance * (float)sums[MW_BY_SKIN];
    if (out->by_emissivity) out->by_emissivity[at] = per_radiance * (float)sums[MW_BY_EMISSIVITY];
    for (int kind = 0; kind < UPWELL_TO_SPACE; kind++) {
        if (!out->on_levels[kind]) continue;
        float *values = mw_levels_of(run, kind, index, channel);
        for (int level = 0; level < run->own.count; level++) values[level] *= per_radiance;
    }
}

static int microwave_kernel(const upwell_microwave *spectrum, const upwell_profiles *in,
                            const upwell_surface *surface, const upwell_microwave_results *out) {
    scratch space = open_scratch();
    mw_run run = {.spectrum = spectrum, .in = in, .surface = surface, .out = out};
    run.stride = round_up(in->width, MW_TILE);
    run.own = mw_take_profile(&space, in->width);
    run.sums = take_floats(&space, (size_t)MW_SUMS * spectrum->tile_count * MW_TILE);
    int wants_levels = 0;
    for (int kind = 0; kind < UPWELL_ON_LEVELS; kind++) wants_levels |= out->on_levels[kind] != NULL;
    if (wants_levels) {
        for (int kind = 0; kind < UPWELL_ON_LEVELS; kind++)
            run.on_levels[kind] = take_floats(&space, (size_t)run.stride * MW_TILE);
        run.by_frequency = take_floats(&space, (size_t)run.stride * MW_TILE);
    }

    for (int index = 0; index < in->count && !space.failed; index++) {
        out->outside[index] = 0;
        if (in->levels[index] < 2) continue;
        out->outside[index] = (uint8_t)mw_load_profile(spectrum, in, index, &run.own);
        run.thin.count = run.own.first[run.own.count - 1];
        if (run.thin.count > run.thin.capacity)
            mw_take_rows(&space, run.thin.count + run.thin.capacity / 2, &run.thin, &run.tile);
        if (space.failed) break;

        mw_fill_layers(spectrum, in, index, &run.own, &run.thin);
        for (int number = 0, channel = 0; number < spectrum->tile_count; number++) {
            mw_run_tile(&run, index, number);
            if (wants_levels) channel = mw_add_levels(&run, index, number, channel);
        }
        for (int channel = 0; channel < spectrum->channel_count; channel++) mw_finish_channel(&run, index, channel);
    }
    return close_scratch(&space);
}

/* depth: [layer][frequency] */
static int microwave_depth_kernel(const upwell_microwave *spectrum, const upwell_microwave_layers *in, float *depth) {
    scratch space = open_scratch();
    mw_layers thin = {.count = in->count};
    mw_tile tile = {0};
    mw_take_rows(&space, in->count, &thin, &tile);
    if (space.failed) return close_scratch(&space);
    for (int at = 0; at < in->count; at++) {
        thin.dry.log_pressure[at] = thin.wet.log_pressure[at] = logf(fmaxf(in->pressure[at], LEAST_PRESSURE));
        thin.dry.temperature[at] = thin.wet.temperature[at] = in->temperature[at];
        thin.water[at] = in->water[at];
        thin.oxygen[at] = in->oxygen[at];
        thin.air[at] = in->air[at];
        thin.spread[at] = 1;
    }
    mw_place(spectrum, &thin);
    for (int number = 0; number < spectrum->tile_count; number++) {
        mw_depths(spectrum, number, &thin, &tile);
        for (int at = 0; at < in->count; at++)
            memcpy(depth + ((size_t)at * spectrum->tile_count + number) * MW_TILE, tile.depth + at * MW_TILE,
                   MW_TILE * sizeof(float));
    }
    return close_scratch(&space);
}
