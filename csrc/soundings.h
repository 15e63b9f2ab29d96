/* What the steps from a report to a profile share. plain_completion.c runs them in order. */
#ifndef UPWELL_SOUNDINGS_H
#define UPWELL_SOUNDINGS_H

#include <math.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "array_math.h"
#include "plain_soundings.h"

#define METRES_PER_KELVIN 29.27147 /* the scale height of dry air over its temperature: R / (M g) */
#define HIGHEST_PRESSURE 1100.0    /* hPa: above any measured, at the Dead Sea too */
#define LOWEST_GROUND 450.0        /* hPa: some 6400 m up */
#define GROUND_SLACK 30.0          /* m by which a height may miss the station's elevation */
#define SAME_LEVEL 1e-6            /* in y */

enum {
    MOST_HUMIDITY_PIECES = 6, /* into which extension splits a layer for its humidity */
    MOST_DEPTH_PIECES = 100,  /* that it adds to a whole sounding for depth: ln(1100 / 0.01) / 0.125 is 93 */
    MOST_RADIANCE_PIECES = 8, /* into which thinning splits a layer */
    THINNING_SCRATCH = 13     /* arrays that thinning needs */
};

/* One sounding's levels from the surface up. Gases are ln(mole fraction); `o3` is NULL if there is none. */
typedef struct {
    int count;
    double *p, *y, *t, *h2o, *o3;
} levels;

static inline void copy_level(const levels *from, int k, levels *to, int j) {
    to->p[j] = from->p[k];
    to->y[j] = from->y[k];
    to->t[j] = from->t[k];
    to->h2o[j] = from->h2o[k];
    if (to->o3) to->o3[j] = from->o3[k];
}

/* Unlike fmin and fmax these are one instruction. If either argument is NaN they give the second. */
static inline double lesser(double a, double b) { return a < b ? a : b; }
static inline double greater(double a, double b) { return a > b ? a : b; }

static inline double log_saturation(const upwell_saturation *table, double temperature) {
    double place = lesser(greater((temperature - table->coldest) * table->steps_per_kelvin, 0), table->size - 2);
    int below = (int)place;
    return table->values[below] + (place - below) * (table->values[below + 1] - table->values[below]);
}

/* plain_climatology.c */
typedef struct {
    double weight[UPWELL_ZONES];
    bool known; /* both the date and the latitude */
} zone_blend;

zone_blend upwell_blend_zones(double seconds, double latitude);
double upwell_usual_temperature(const upwell_climate *, const zone_blend *, double y);
bool upwell_far_from_climate(const upwell_climate *, const zone_blend *, const double *y, const double *t, int count);

/* plain_flight.c */
typedef struct {
    int count;     /* rows that are left */
    bool descends; /* the clock shows that the sonde fell */
    bool grounded; /* it rested at its highest pressure, before the launch or after the landing */
} flight;

flight upwell_find_flight(const upwell_reports *, int64_t *rows, int count, int64_t *scratch);

/* plain_jumps.c: returns the levels that are left, or -1 if they cannot be made consistent. */
int upwell_drop_jumps(levels *, int64_t *source);

/* plain_ground.c: finds the ground, puts a level there if there is none, and returns the flags. */
int32_t upwell_settle_ground(const upwell_screening *, int64_t sounding, double marked, double lowest, flight,
                             levels *, int64_t *source, upwell_finding *);

/* plain_screening.c: `source` and `scratch` have room for one more than the sounding's rows, as has `clean`. */
void upwell_screen(const upwell_screening *, int64_t sounding, const zone_blend *, levels *clean, int64_t *source,
                   int64_t *scratch);

/* plain_extension.c: `scratch` is two arrays as long as `whole`, and one as long as the background. */
void upwell_extend(const levels *clean, const upwell_finding *, const upwell_background *, const double *reanalysis,
                   const zone_blend *, const upwell_saturation *, double **scratch, levels *whole);

/* plain_thinning.c: `whole` is split into `fine`, which is then thinned in place. */
void upwell_choose_levels(const levels *whole, double ceiling, bool thin, bool wide, double **scratch, int64_t *kept,
                          levels *fine);

#endif
