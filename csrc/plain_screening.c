/* Quality control of one sounding: from reported rows to clean levels, surface first, and a verdict.
 * Limits without a source are upwell's own; docs/soundings.md lists them. */
#include "soundings.h"

#define LOWEST_PRESSURE 0.01 /* hPa */
#define COLDEST 150.0        /* K */
#define WARMEST 340.0        /* K */
#define REPEAT_AGREES 3.0    /* K: rows of one pressure that are closer are averaged */
#define TROPICAL_DEVIATION 5.0 /* K: the standard deviation of temperature, for the rule max_deviations */
#define OTHER_DEVIATION 10.0   /* K */

#define MOST_HUMIDITY 110.0          /* %: up to here counts as saturated */
#define LOG_MOST_HUMIDITY 0.0954     /* ln(1.1), rounded up */
#define ROUNDED_TO_ZERO 0.5          /* %: what a reported 0 stands for */
#define LOG_DRIEST -13.815510557964274 /* 1 ppmv */
#define LOG_WETTEST -2.3             /* a tenth of the air */
#define HUMIDITY_CEILING 100.0       /* hPa: humidity is trusted to the tropopause, and never higher than this */

/* The ozone layer peaks near 25 mPa and 10 ppmv, and the worst smog has reached 0.7 ppmv. */
#define MOST_OZONE_PRESSURE 4e-4 /* hPa */
#define MOST_OZONE_ALOFT 3e-5
#define MOST_OZONE_IN_SMOG 7e-7
#define LEAST_OZONE 1e-9
#define MOST_WRONG_OZONE 0.05 /* with a larger share impossible, the unit or the sensor is at fault */

/* The tropopause of the WMO (1957): the lapse rate stays under 2 K/km for 2 km. */
#define STABLE_LAPSE_RATE 0.002
#define STABLE_DEPTH 2000.0
#define TROPOPAUSE_BELOW 450.0  /* hPa: it is not sought lower, */
#define TROPOPAUSE_WARMEST 240.0 /* nor in warmer air */
#define REPORTED_STEP 0.1       /* K */

#define SPARSE_ABOVE 150.0 /* hPa: higher up, a gap may be */
#define WIDER_GAP 1.5      /* this many times wider */
#define WARMTH_BOTTOM 700.0
#define WARMTH_TOP 300.0
#define SHALLOWEST 0.6          /* of the surface pressure: temperature must reach it */
#define USUAL_TEMPERATURE_TOP 300.0 /* hPa: a sounding that ends lower is flagged */
#define USUAL_HUMIDITY_TOP 500.0    /* hPa, or over high ground */
#define USUAL_HUMIDITY_SHARE 0.7    /* this share of the surface pressure */
#define USUAL_HUMIDITY_START 0.8    /* of the surface pressure */

static double marked_surface(const upwell_reports *reports, int64_t i) {
    for (int64_t row = reports->starts[i]; reports->is_surface && row < reports->starts[i + 1]; row++) {
        double p = reports->pressure[row];
        if (reports->is_surface[row] && p >= LOWEST_GROUND && p <= HIGHEST_PRESSURE) return p;
    }
    return NAN;
}

typedef struct {
    int usable, reported, humid, wrong; /* rows: kept; with a temperature; with a humidity too; out of range */
} row_counts;

/* List the rows that have a possible pressure and temperature, and are not under the ground. */
static row_counts usable_rows(const upwell_screening *job, int64_t i, const zone_blend *zones, double marked,
                              int64_t *rows) {
    const upwell_reports *reports = &job->reports;
    double tropical = zones->weight[0];
    double spread = job->rules.max_deviations * (tropical * TROPICAL_DEVIATION + (1 - tropical) * OTHER_DEVIATION);
    double lowest_height = isnan(marked) ? reports->elevation[i] - GROUND_SLACK : NAN;
    row_counts counts = {0};
    for (int64_t row = reports->starts[i], stop = reports->starts[i + 1]; row < stop; row++) {
        rows[counts.reported] = row; /* without a branch, as rows of wind come at random among the others */
        counts.reported += !isnan(reports->temperature[row]);
    }
    for (int k = 0; k < counts.reported; k++) {
        int64_t row = rows[k];
        double p = reports->pressure[row], t = reports->temperature[row];
        counts.humid += !isnan(reports->dewpoint[row]) || !isnan(reports->relative_humidity[row]);
        if (isnan(p) || p > marked || (!isnan(lowest_height) && reports->height[row] < lowest_height)) continue;
        bool sound = p >= LOWEST_PRESSURE && p <= HIGHEST_PRESSURE && t >= COLDEST && t <= WARMEST;
        if (sound && spread < INFINITY)
            sound = fabs(t - upwell_usual_temperature(job->climate, zones, -log(p))) <= spread;
        if (sound) rows[counts.usable++] = row;
        else counts.wrong++;
    }
    return counts;
}

/* ln of water's mole fraction, or NaN: from the dew point if that is sound, else from the relative humidity. */
static inline double log_water(const upwell_saturation *table, double t, double y, double dewpoint, double humidity) {
    double saturated = log_saturation(table, t);
    double ratio = dewpoint > table->coldest ? log_saturation(table, dewpoint) - saturated : NAN;
    if (!(ratio < LOG_MOST_HUMIDITY)) {
        if (!(humidity >= 0 && humidity <= MOST_HUMIDITY)) return NAN;
        ratio = log((humidity > 0 ? humidity : ROUNDED_TO_ZERO) / 100);
    }
    double value = greater(lesser(ratio, 0) + saturated + y, LOG_DRIEST);
    return value < LOG_WETTEST ? value : NAN;
}

/* Fill in ln of ozone's mole fraction, without what is impossible. Returns whether anything was. */
static bool gather_ozone(const double *o3, const int64_t *rows, levels *air) {
    int given = 0, impossible = 0;
    for (int k = 0; k < air->count; k++) {
        double value = o3 ? o3[rows[k]] : NAN;
        double most = greater(lesser(MOST_OZONE_PRESSURE / air->p[k], MOST_OZONE_ALOFT), MOST_OZONE_IN_SMOG);
        air->o3[k] = value > 0 && value < most ? log(greater(value, LEAST_OZONE)) : NAN;
        given += value > 0;
        impossible += value >= most;
    }
    if (impossible > 1 && impossible > MOST_WRONG_OZONE * given)
        for (int k = 0; k < air->count; k++) air->o3[k] = NAN;
    return impossible > 0;
}

static void gather(const upwell_screening *job, const int64_t *rows, levels *air) {
    const upwell_reports *reports = &job->reports;
    for (int k = 0; k < air->count; k++) {
        air->p[k] = reports->pressure[rows[k]];
        air->t[k] = reports->temperature[rows[k]];
    }
    upwell_minus_log_all(air->p, air->y, air->count, job->wide);
    const upwell_saturation table = job->saturation;
    for (int k = 0; k < air->count; k++)
        air->h2o[k] =
            log_water(&table, air->t[k], air->y[k], reports->dewpoint[rows[k]], reports->relative_humidity[rows[k]]);
}

/* Add the value at k to the running mean at `last`. The surface keeps its first value. */
static void average(double *values, int last, int k, int repeats) {
    if (isnan(values[last])) values[last] = values[k];
    else if (last > 0 && !isnan(values[k])) values[last] += (values[k] - values[last]) / repeats;
}

/* Make one level of those that share a pressure: their mean, or the one that fits the level below. */
static void merge_repeats(levels *air, int64_t *source) {
    int last = 0, repeats = 1;
    double *t = air->t;
    for (int k = 1; k < air->count; k++) {
        if (air->y[k] - air->y[last] > SAME_LEVEL) {
            repeats = 1;
            if (++last == k) continue;
            copy_level(air, k, air, last);
            source[last] = source[k];
        } else if (fabs(t[k] - t[last]) < REPEAT_AGREES) {
            repeats++;
            average(t, last, k, repeats);
            average(air->h2o, last, k, repeats);
            if (air->o3) average(air->o3, last, k, repeats);
        } else if (last > 0 && fabs(t[k] - t[last - 1]) < fabs(t[last] - t[last - 1])) {
            t[last] = t[k];
            air->h2o[last] = air->h2o[k];
            source[last] = source[k];
        }
    }
    air->count = last + 1;
}

/* The last level with a value before a gap that is too wide, or -1. */
static int reach(const levels *air, const double *values, double max_gap) {
    int last = -1;
    for (int k = 0, below = 0; k < air->count; k++) {
        if (isnan(values[k])) continue;
        double gap = air->y[k] - air->y[below];
        if (gap > max_gap && (air->p[below] > SPARSE_ABOVE || gap > WIDER_GAP * max_gap)) break;
        last = below = k;
    }
    return last;
}

static double tropopause(const levels *air) {
    for (int k = 0; k < air->count - 1; k++) {
        double y = air->y[k], t = air->t[k];
        if (air->p[k] > TROPOPAUSE_BELOW || t > TROPOPAUSE_WARMEST) continue;
        double depth = STABLE_DEPTH / (METRES_PER_KELVIN * t), cooling = STABLE_LAPSE_RATE * METRES_PER_KELVIN * t;
        if (air->y[air->count - 1] - y < depth / 2) break;
        for (int j = k + 1; t - air->t[j] <= cooling * (air->y[j] - y) + REPORTED_STEP;)
            if (++j == air->count || air->y[j] - y > depth) return air->p[k];
    }
    return NAN;
}

/* Clear humidity beyond a gap and above `ceiling`. Returns the flags. */
static int32_t keep_humidity(levels *air, double max_gap, double ceiling, upwell_finding *found) {
    int top = reach(air, air->h2o, max_gap), sound = 0;
    double lowest = NAN, trusted = NAN;
    for (int k = 0; k <= top; k++) {
        if (isnan(air->h2o[k])) continue;
        if (sound++ == 0) lowest = air->p[k];
        if (air->p[k] >= ceiling) trusted = air->p[k];
        else air->h2o[k] = NAN;
    }
    for (int k = top + 1; k < air->count; k++) air->h2o[k] = NAN;
    found->humidity_top_pressure = trusted;
    found->humidity_reach = top < 0 ? NAN : air->p[top];
    found->dropped_humidities -= sound;
    return lowest < USUAL_HUMIDITY_START * air->p[0] ? UPWELL_FLAG_HUMIDITY_ESTIMATED : 0;
}

static double warmth(const levels *air) {
    if (air->p[air->count - 1] > WARMTH_TOP) return NAN;
    double total = 0;
    for (int k = 0; air->p[k] > WARMTH_TOP; k++) {
        double low = lesser(air->p[k], WARMTH_BOTTOM), high = greater(air->p[k + 1], WARMTH_TOP);
        if (low <= high) continue;
        double slope = (air->t[k + 1] - air->t[k]) / (air->p[k + 1] - air->p[k]);
        total += (low - high) * (air->t[k] + slope * ((low + high) / 2 - air->p[k]));
    }
    return total / (lesser(air->p[0], WARMTH_BOTTOM) - WARMTH_TOP);
}

/* The flags of a sounding whose levels are clean, from how far and how densely it measures. */
static int32_t judge(const upwell_screening *job, int64_t i, bool cut_at_gap, const upwell_finding *found) {
    const upwell_rules *rules = &job->rules;
    double surface = found->surface_pressure, top = found->temperature_top_pressure, humidity = found->humidity_reach;
    int32_t flags = 0;
    if (top > SHALLOWEST * surface || top > rules->temperature_top)
        flags |= cut_at_gap ? UPWELL_FLAG_TOO_SPARSE : UPWELL_FLAG_TEMPERATURE_TOO_SHALLOW;
    else if (found->measured_levels < rules->min_levels)
        flags |= UPWELL_FLAG_TOO_SPARSE;
    if (isnan(humidity)) flags |= UPWELL_FLAG_NO_HUMIDITY;
    if (humidity > rules->humidity_top) flags |= UPWELL_FLAG_HUMIDITY_TOO_SHALLOW;
    if (surface < job->reports.lowest_surface[i]) flags |= UPWELL_FLAG_LOW_SURFACE_PRESSURE;
    if (top > USUAL_TEMPERATURE_TOP) flags |= UPWELL_FLAG_TEMPERATURE_ESTIMATED;
    if (humidity > lesser(USUAL_HUMIDITY_TOP, USUAL_HUMIDITY_SHARE * surface)) flags |= UPWELL_FLAG_HUMIDITY_ESTIMATED;
    if (isnan(job->reports.seconds[i])) flags |= UPWELL_FLAG_TIME_ASSUMED;
    if (isnan(job->reports.latitude[i])) flags |= UPWELL_FLAG_PLACE_ASSUMED;
    return flags;
}

static int32_t clean_and_judge(const upwell_screening *job, int64_t i, const zone_blend *zones, levels *air,
                               int64_t *source, int64_t *scratch, upwell_finding *found) {
    double marked = marked_surface(&job->reports, i);
    row_counts counts = usable_rows(job, i, zones, marked, source);
    found->dropped_levels = counts.reported;
    found->dropped_humidities = counts.humid;
    if (counts.usable == 0) return counts.wrong ? UPWELL_FLAG_IMPLAUSIBLE : UPWELL_FLAG_NO_TEMPERATURE;

    flight path = upwell_find_flight(&job->reports, source, counts.usable, scratch);
    air->count = path.count;
    gather(job, source, air);
    int32_t flags = air->o3 && gather_ozone(job->reports.o3, source, air) ? UPWELL_FLAG_GAS_REPLACED : 0;
    merge_repeats(air, source);
    double lowest = air->p[0];
    int merged = air->count, left = upwell_drop_jumps(air, source), wrong = counts.wrong + merged - left;
    if (left < 0 || (wrong > 2 && 2 * wrong > left)) return UPWELL_FLAG_IMPLAUSIBLE; /* over a third of them */

    flags |= upwell_settle_ground(job, i, marked, lowest, path, air, source, found);
    int whole = air->count;
    found->measured_levels = air->count = reach(air, air->t, job->rules.max_gap) + 1;
    found->dropped_levels -= air->count - (source[0] < 0);
    found->temperature_top_pressure = air->p[air->count - 1];
    found->tropopause_pressure = tropopause(air);
    if (job->rules.max_change < INFINITY) found->warmth = warmth(air);
    double ceiling = job->rules.stratospheric_humidity ? 0 : greater(found->tropopause_pressure, HUMIDITY_CEILING);
    flags |= keep_humidity(air, job->rules.max_gap, ceiling, found);
    if (upwell_far_from_climate(job->climate, zones, air->y, air->t, air->count))
        flags |= UPWELL_FLAG_UNUSUAL_TEMPERATURE;
    return flags | judge(job, i, air->count < whole, found);
}

void upwell_screen(const upwell_screening *job, int64_t i, const zone_blend *zones, levels *air, int64_t *source,
                   int64_t *scratch) {
    upwell_finding *found = job->findings + i;
    *found = (upwell_finding){.surface_pressure = NAN, .temperature_top_pressure = NAN, .tropopause_pressure = NAN,
                              .humidity_top_pressure = NAN, .humidity_reach = NAN, .warmth = NAN};
    int32_t flags = clean_and_judge(job, i, zones, air, source, scratch, found), rejecting = job->rules.rejecting;
    air->count = found->measured_levels;
    found->qc_flag = (flags & rejecting ? flags & rejecting : flags) | job->reports.given_flags[i];
}
