/* From a sounding's clean levels to the top of the atmosphere: first by a reanalysis, if any, then by climatology.
 * Each source takes over without a jump: its difference from the last value below fades out with height.
 * Depths are in y, and are upwell's own. */
#include "soundings.h"

#define REANALYSIS_FADE 0.7
#define REANALYSIS_WATER_FADE 0.3
const double upwell_temperature_fade = 2.0, upwell_water_fade = 0.7, upwell_ozone_fade = 1.0;

/* Measured layers are split to this depth, so that whatever is completed within them has levels to stand on. */
#define THICKEST 0.125
/* They are split where ln(water) changes by more than this too, so that power laws can follow a linear humidity, */
#define STEEPEST_WATER 0.4
#define THINNEST 0.004 /* unless they are thinner than this. */
#define CLEARANCE 0.01 /* between a sounding's top and the first level above it */

/* A tropopause that the sonde did not pass has */
#define ABOVE_THE_SONDE 0.9     /* at most this share of its last pressure, */
#define HIGHEST_TROPOPAUSE 90.0 /* and at least this many hPa */

static void add_empty_level(levels *air, double p, double y) {
    int k = air->count++;
    air->p[k] = p;
    air->y[k] = y;
    air->t[k] = air->h2o[k] = NAN;
    if (air->o3) air->o3[k] = NAN;
}

/* The measured levels, with thick layers split, and then the background's. */
static void lay_out(const levels *clean, const upwell_background *above, levels *air) {
    copy_level(clean, 0, air, 0);
    air->count = 1;
    for (int k = 1; k < clean->count; k++) {
        double depth = clean->y[k] - clean->y[k - 1], change = fabs(clean->h2o[k] - clean->h2o[k - 1]);
        double steps = depth * (1 / THICKEST);
        if ((change > STEEPEST_WATER) & (depth > THINNEST))
            steps = greater(steps, lesser(change / STEEPEST_WATER, MOST_HUMIDITY_PIECES - 1));
        if (steps >= 1) {
            int pieces = (int)steps + 1;
            double step = depth / pieces, ratio = exp(-step);
            for (int piece = 1; piece < pieces; piece++)
                add_empty_level(air, air->p[air->count - 1] * ratio, clean->y[k - 1] + step * piece);
        }
        copy_level(clean, k, air, air->count++);
    }
    for (int j = 0; j < above->size; j++)
        if (above->y[j] > clean->y[clean->count - 1] + CLEARANCE) add_empty_level(air, above->pressure[j], above->y[j]);
}

/* Fill gaps linearly in y, and hold the first value down to the ground. Returns the last level filled, or -1.
 * Water comes with ln of its `saturated` value, and then relative humidity is linear: that is how a report's
 * significant levels are chosen. */
static int bridge(const levels *air, double *values, const double *saturated) {
    int last = -1;
    for (int k = 0; k < air->count; k++) {
        if (isnan(values[k])) continue;
        if (last < 0) {
            for (int j = 0; j < k; j++) values[j] = saturated ? lesser(values[k], saturated[j]) : values[k];
        } else if (k > last + 1) {
            double low = saturated ? exp(values[last] - saturated[last]) : values[last];
            double high = saturated ? exp(values[k] - saturated[k]) : values[k];
            double slope = (high - low) / (air->y[k] - air->y[last]);
            for (int j = last + 1; j < k; j++) {
                double value = low + slope * (air->y[j] - air->y[last]);
                values[j] = saturated ? log(value) + saturated[j] : value;
            }
        }
        last = k;
    }
    return last;
}

/* Put `values` of the background on the levels from `last` up to `stop`. Below the background its first value holds. */
static void sample(const levels *air, int last, int stop, const upwell_background *above, const double *values,
                   double *target) {
    const double *grid = above->y;
    for (int k = last > 0 ? last : 0, j = 0; k < stop; k++) {
        while (j < above->size - 2 && grid[j + 1] < air->y[k]) j++;
        double share = greater((air->y[k] - grid[j]) / (grid[j + 1] - grid[j]), 0);
        target[k] = values[j] + share * (values[j + 1] - values[j]);
    }
}

/* Continue `values` above `last` along `target`, up to level `stop` or a NaN. Returns the last level filled. */
static int join(const levels *air, double *values, int last, int stop, const double *target, double fade) {
    double base = air->y[last > 0 ? last : 0], difference = last >= 0 ? values[last] - target[last] : 0;
    for (; last + 1 < stop; last++) {
        double left = greater(1 - (air->y[last + 1] - base) * (1 / fade), 0);
        double value = target[last + 1] + difference * left * left;
        if (isnan(value)) break;
        values[last + 1] = value;
    }
    return last;
}

typedef struct {
    levels *air;
    const upwell_background *above;
    const zone_blend *zones;
    double *target, *blended; /* scratch on the levels, and on the background's */
} extension;

/* Continue `values` above `last` to the top, or as far as `source` goes. */
static int continue_with(const extension *job, double *values, int last, const double *source, double fade) {
    sample(job->air, last, job->air->count, job->above, source, job->target);
    return join(job->air, values, last, job->air->count, job->target, fade);
}

static double *blend(const extension *job, const double *by_zone) {
    int size = job->above->size;
    const double *weight = job->zones->weight;
    double *restrict blended = job->blended;
    for (int j = 0; j < size; j++) {
        double sum = 0;
        for (int zone = 0; zone < UPWELL_ZONES; zone++) sum += weight[zone] * by_zone[zone * size + j];
        blended[j] = sum;
    }
    return blended;
}

static double tropopause_of(const extension *job, const upwell_finding *found) {
    if (!isnan(found->tropopause_pressure)) return found->tropopause_pressure;
    double usual = 0;
    for (int zone = 0; zone < UPWELL_ZONES; zone++) usual += job->zones->weight[zone] * job->above->tropopause[zone];
    return greater(lesser(usual, ABOVE_THE_SONDE * found->temperature_top_pressure), HIGHEST_TROPOPAUSE);
}

/* Up to the tropopause the climatology gives relative humidity, and above it a mole fraction. */
static void extend_water(const extension *job, const double *reanalysis, const double *saturated, double tropopause) {
    levels *air = job->air;
    int measured = bridge(air, air->h2o, saturated), last = measured;
    if (reanalysis) last = continue_with(job, air->h2o, last, reanalysis, REANALYSIS_WATER_FADE);
    int first = last > 0 ? last : 0, stop = first;
    while (stop < air->count && air->p[stop] >= tropopause) stop++;
    if (stop > last + 1) {
        sample(air, last, stop, job->above, blend(job, job->above->saturation_ratio), job->target);
        for (int k = first; k < stop; k++) job->target[k] += saturated[k];
        last = join(air, air->h2o, last, stop, job->target, upwell_water_fade);
    }
    continue_with(job, air->h2o, last, blend(job, job->above->stratospheric_h2o), upwell_water_fade);
    for (int k = measured + 1; k < air->count; k++) air->h2o[k] = lesser(air->h2o[k], saturated[k]);
}

void upwell_extend(const levels *clean, const upwell_finding *found, const upwell_background *above,
                   const double *reanalysis, const zone_blend *zones, const upwell_saturation *saturation,
                   double **scratch, levels *air) {
    extension job = {air, above, zones, .target = scratch[0], .blended = scratch[2]};
    lay_out(clean, above, air);

    int last = bridge(air, air->t, NULL);
    if (reanalysis) last = continue_with(&job, air->t, last, reanalysis, REANALYSIS_FADE);
    continue_with(&job, air->t, last, blend(&job, above->temperature), upwell_temperature_fade);

    double *saturated = scratch[1];
    const upwell_saturation table = *saturation;
    for (int k = 0; k < air->count; k++) saturated[k] = log_saturation(&table, air->t[k]) + air->y[k];
    extend_water(&job, reanalysis ? reanalysis + above->size : NULL, saturated, tropopause_of(&job, found));

    if (!air->o3) return;
    last = bridge(air, air->o3, NULL);
    if (reanalysis) last = continue_with(&job, air->o3, last, reanalysis + 2 * above->size, REANALYSIS_FADE);
    double *usual = blend(&job, above->o3);
    for (int j = 0; j < above->size; j++) usual[j] = log(usual[j]);
    continue_with(&job, air->o3, last, usual, upwell_ozone_fade);
}
