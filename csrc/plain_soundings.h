/* Quality control and completion of soundings, and the climatology behind them. cffi reads this file.
 *
 * Pressure is in hPa, temperature in K, height in m, and y is -ln(pressure), which grows upwards. Missing is NaN.
 * Arrays must have the sizes stated; the values of a report may be anything. `wide` allows AVX2 and FMA. */
#ifndef UPWELL_PLAIN_SOUNDINGS_H
#define UPWELL_PLAIN_SOUNDINGS_H

#include <stdint.h>

enum {
    UPWELL_ZONES = 5,     /* tropical; summer and winter at 45 degrees; summer and winter at 65 degrees */
    UPWELL_GAS_LANES = 8, /* the climatology's quantities are blended in groups of this many */
    UPWELL_MOST_QUANTITIES = 32
};

/* The bits of upwell.schema.Flag that are set here. A test holds the two lists together. */
enum {
    UPWELL_FLAG_NO_TEMPERATURE = 8, UPWELL_FLAG_NO_SURFACE = 16, UPWELL_FLAG_TEMPERATURE_TOO_SHALLOW = 32,
    UPWELL_FLAG_NO_HUMIDITY = 64, UPWELL_FLAG_HUMIDITY_TOO_SHALLOW = 128, UPWELL_FLAG_TOO_SPARSE = 256,
    UPWELL_FLAG_IMPLAUSIBLE = 512, UPWELL_FLAG_LOW_SURFACE_PRESSURE = 1024, UPWELL_FLAG_NO_REANALYSIS = 8192,
    UPWELL_FLAG_SURFACE_ESTIMATED = 16384, UPWELL_FLAG_TEMPERATURE_ESTIMATED = 32768,
    UPWELL_FLAG_HUMIDITY_ESTIMATED = 65536, UPWELL_FLAG_TIME_ASSUMED = 131072, UPWELL_FLAG_PLACE_ASSUMED = 262144,
    UPWELL_FLAG_SURFACE_ASSUMED = 524288, UPWELL_FLAG_GAS_REPLACED = 2097152,
    UPWELL_FLAG_UNUSUAL_TEMPERATURE = 4194304
};

/* The climate's temperatures, on levels that are evenly spaced in y. */
typedef struct {
    int size;
    double first_y, step;
    const double *temperature; /* [level][zone] */
    const double *limits;      /* [level][zone, then any zone][coldest, warmest] */
} upwell_climate;

/* The climatology's quantities on the climate's levels. Lane 0 is the age of the air: 0 for new, 1 for the oldest. */
typedef struct {
    int count, lanes;     /* quantities, in lanes 1 to count; and the lanes, padded to whole groups */
    const float *shapes;  /* [level][zone][lane], to be multiplied by the amount */
    int year_count;
    double first_year, year_step, default_year, oldest_air; /* years */
    const float *amounts; /* [year][lane], in new air */
    int constant_count;
    const double *constants; /* [constant]: the gases that do not vary */
} upwell_climatology;

/* Profiles that are to get the climatology's values, or its test of their temperature. */
typedef struct {
    int count, width, single, wide;   /* profiles; the length of a row; whether `out` is float, not double */
    const int32_t *levels;            /* [profile]: levels in use. The rest of a row is not written. */
    const double *pressure;           /* [profile][width] */
    const double *seconds, *latitude; /* [profile]: since 1970, and degrees */
    const double *temperature;        /* [profile][width], or NULL for no test */
    uint8_t *unusual;                 /* [profile]: a temperature is far outside the climate */
    void **out;                       /* [quantity, then constant] -> [profile][width] */
} upwell_climate_request;

void upwell_apply_climatology(const upwell_climate *, const upwell_climatology *, const upwell_climate_request *);

/* Soundings as they were reported, end to end. */
typedef struct {
    const int64_t *starts; /* [sounding + 1] */
    const double *pressure, *temperature, *dewpoint, *relative_humidity, *height; /* [row] */
    const double *o3, *elapsed_time;                                              /* [row], or NULL */
    const uint8_t *is_surface;                                                    /* [row], or NULL */
    const uint8_t *level_type; /* [row], or NULL: above 0 in an archive that says of each level what it is */
    const double *seconds, *latitude, *elevation; /* [sounding] */
    const double *usual_surface;  /* [sounding]: the standard atmosphere's pressure at the elevation */
    const double *lowest_surface; /* [sounding]: the least surface pressure that the rules accept */
    const uint8_t *open_sea;      /* [sounding] */
    const int32_t *given_flags;   /* [sounding] */
} upwell_reports;

/* See upwell.soundings.QualityRules. */
typedef struct {
    double temperature_top, humidity_top, min_levels, max_deviations, max_change, max_surface_gap;
    double max_gap; /* in y */
    int stratospheric_humidity;
    int32_t rejecting; /* the flags that reject */
} upwell_rules;

/* ln(saturation pressure over water), at even steps of temperature. */
typedef struct {
    int size;
    double coldest, steps_per_kelvin;
    const double *values;
} upwell_saturation;

/* What screening finds out about a sounding. */
typedef struct {
    double surface_pressure, temperature_top_pressure, tropopause_pressure;
    double humidity_top_pressure, humidity_reach; /* where trusted humidity ends, and where reported humidity does */
    double warmth;                                /* the mean temperature from 700 to 300 hPa, if max_change needs it */
    int32_t qc_flag, measured_levels, dropped_levels, dropped_humidities, surface_measured;
    int32_t written_levels; /* how many levels it has in upwell_ragged */
} upwell_finding;

typedef struct {
    upwell_reports reports;
    upwell_rules rules;
    upwell_saturation saturation;
    const upwell_climate *climate;
    upwell_finding *findings; /* [sounding] */
    int wide;
} upwell_screening;

/* What stands above soundings, on rising y. Gases are logarithms, but for the climatology's ozone. */
typedef struct {
    int size;
    const double *y, *pressure;
    const double *temperature, *saturation_ratio, *stratospheric_h2o, *o3; /* [zone][level] */
    const double *tropopause;                                              /* [zone] */
    const double *reanalysis; /* [sounding of this call][temperature, h2o, o3][level], NaN where it ends; or NULL */
    const uint8_t *covered;   /* [sounding of this call]: the reanalysis holds it */
    double known_top;         /* layers are split and merged at least up to this pressure */
} upwell_background;

/* The depths in y over which the difference of a top from the climatology fades. */
extern const double upwell_temperature_fade, upwell_water_fade, upwell_ozone_fade;

/* Levels end to end, each sounding from the surface up. Gases are mole fractions. */
typedef struct {
    int64_t capacity;
    double *pressure, *temperature, *h2o;
    double *o3;      /* or NULL, and then ozone is not completed */
    int64_t *source; /* the row that a clean level came from, or -1 for an estimate; or NULL */
} upwell_ragged;

/* How far a sounding is taken. Each stage includes those before it. */
enum { UPWELL_JUDGED, UPWELL_CLEANED, UPWELL_EXTENDED, UPWELL_SPLIT, UPWELL_THINNED };

/* Take the soundings from `first` up to `stop` to a stage. Returns the first one that was not done because `out` is
 * full, or `stop`, or -1 if there was no memory. From UPWELL_EXTENDED on, a rejected sounding has no levels. */
int64_t upwell_process_soundings(const upwell_screening *, const upwell_background *, int stage, int64_t first,
                                 int64_t stop, const upwell_ragged *out);

/* Lay ragged values out as `count` rows of `width`, padded with NaN. A rejected sounding's row is all NaN. */
void upwell_pad_levels(const double *values, const upwell_finding *, int32_t rejecting, int64_t count, int64_t width,
                       double *out);

#endif
