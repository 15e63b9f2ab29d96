/* Where the ground is under a sounding, and whether the sonde measured there. The limits are upwell's own. */
#include "soundings.h"

#define LAPSE_RATE 0.0065       /* K/m, of the U.S. Standard Atmosphere 1976 */
#define SEA_LEVEL 1013.25       /* hPa, of the same */
#define WEATHER 0.94            /* the ground's pressure is at least this share of the standard one at its height */
#define ASCENT_RATE 5.0         /* m/s, of a usual balloon */
#define DEEPEST_LOW 870.0       /* hPa: the lowest ever measured at sea level, in typhoon Tip */
#define HIGHEST_DECK 150.0      /* m: a ship, a platform, or a low island that the land mask misses */
#define HIGHEST_ISLAND 1000.0   /* m: no station that the land mask misses is higher */
#define SMALL_STEP 0.02         /* in y: extending a sounding this far down changes its surface by about 1 K */

typedef struct {
    double pressure; /* NaN if it cannot be told */
    bool assumed;    /* the lowest level stands for it, though there is reason for doubt */
} ground;

static ground known(double pressure) { return (ground){pressure, false}; }
static ground assumed(double pressure) { return (ground){pressure, true}; }

/* The pressure `drop` metres under the lowest level. */
static double pressure_below(const levels *air, double drop) {
    if (drop <= GROUND_SLACK) return air->p[0];
    return air->p[0] * exp(drop / (METRES_PER_KELVIN * (air->t[0] + LAPSE_RATE * drop / 2)));
}

/* Without a height, a pressure that the weather can explain is taken for the ground's. */
static double pressure_at(const levels *air, double height, double elevation, double usual) {
    if (!isnan(height)) return pressure_below(air, height - elevation);
    return air->p[0] > WEATHER * usual ? air->p[0] : usual;
}

/* The pressure at launch, where the rows just before `row` have a clock and a pressure but no temperature. */
static double launch_pressure(const upwell_reports *reports, int64_t first_row, int64_t row) {
    double pressure = reports->pressure[row];
    while (reports->elapsed_time && --row >= first_row && isnan(reports->temperature[row]) &&
           !isnan(reports->elapsed_time[row]) && !(reports->pressure[row] > HIGHEST_PRESSURE))
        pressure = greater(reports->pressure[row], pressure);
    return pressure;
}

/* The ground under a lowest level, from this row, that is not marked as the surface. */
static ground unmarked_ground(const upwell_reports *reports, int64_t i, int64_t row, flight path, const levels *air) {
    double p = air->p[0], height = reports->height[row];
    if (!isnan(reports->elevation[i]))
        return known(pressure_at(air, height, reports->elevation[i], reports->usual_surface[i]));
    /* A format that marks its surfaces has said that this is none. An archive's clock starts at the release. */
    bool said_aloft = reports->level_type && reports->level_type[row] > 0;
    bool standard_level = p == 1000 || p == 925 || p == 850 || p == 700 || p == 500;
    if (said_aloft && reports->elapsed_time && reports->elapsed_time[row] > 0)
        return known(pressure_below(air, ASCENT_RATE * reports->elapsed_time[row]));
    if (said_aloft || (reports->is_surface && standard_level)) return p > WEATHER * SEA_LEVEL ? assumed(p) : known(NAN);
    if (path.descends) {
        if (reports->open_sea[i] && (!isnan(height) || p <= WEATHER * SEA_LEVEL))
            return known(pressure_at(air, height, 0, SEA_LEVEL));
        return path.grounded ? known(p) : assumed(p);
    }
    double launch = launch_pressure(reports, reports->starts[i], row);
    if (launch > p && !path.grounded) return known(launch);
    if (reports->open_sea[i] && !path.grounded) {
        if (height > HIGHEST_ISLAND) return known(pressure_below(air, height));
        if (height > HIGHEST_DECK || p < DEEPEST_LOW) return assumed(p);
    }
    return known(p);
}

/* Put a level at the ground under the others, warmer by the standard lapse rate. */
static void add_surface(levels *air, int64_t *source, double pressure) {
    for (int k = air->count++; k > 0; k--) {
        copy_level(air, k - 1, air, k);
        source[k] = source[k - 1];
    }
    air->p[0] = pressure;
    air->y[0] = -log(pressure);
    air->t[0] *= 1 + LAPSE_RATE * METRES_PER_KELVIN * (air->y[1] - air->y[0]);
    air->h2o[0] = NAN;
    if (air->o3) air->o3[0] = NAN;
    source[0] = -1;
}

/* `marked` is the pressure that the report marks as the surface, or NaN; `lowest` that of its lowest level before
 * jumps were dropped. */
int32_t upwell_settle_ground(const upwell_screening *job, int64_t i, double marked, double lowest, flight path,
                             levels *air, int64_t *source, upwell_finding *found) {
    ground under = known(marked);
    if (isnan(marked)) {
        under = unmarked_ground(&job->reports, i, source[0], path, air);
        if (lowest > under.pressure) under.pressure = lowest;
    }
    double depth = log(under.pressure / air->p[0]);
    bool within_reach = depth <= job->rules.max_surface_gap / (METRES_PER_KELVIN * air->t[0]);
    if (!(within_reach && under.pressure >= LOWEST_GROUND && under.pressure <= HIGHEST_PRESSURE))
        return UPWELL_FLAG_NO_SURFACE;
    found->surface_pressure = under.pressure;
    found->surface_measured = depth <= SAME_LEVEL && !under.assumed;
    if (depth > SAME_LEVEL) add_surface(air, source, under.pressure);
    return (under.assumed ? UPWELL_FLAG_SURFACE_ASSUMED : 0) | (depth > SMALL_STEP ? UPWELL_FLAG_SURFACE_ESTIMATED : 0);
}
