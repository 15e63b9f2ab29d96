/* The checks of profiles, and what fills their gaps, before an engine sees them. cffi reads this file too. */
#ifndef UPWELL_PLAIN_SCENES_H
#define UPWELL_PLAIN_SCENES_H

#include <stdint.h>

/* The numbers that a profile has one of. */
enum {
    SCENE_ZENITH_ANGLE, SCENE_SURFACE_TEMPERATURE, SCENE_WIND_SPEED, SCENE_LATITUDE, SCENE_ELEVATION,
    SCENE_TEMPERATURE_TOP_PRESSURE, SCENE_HUMIDITY_TOP_PRESSURE, SCENE_NUMBERS
};

/* Why a profile cannot be simulated. The last two are followed by a code for each number, and for each gas. */
enum {
    SCENE_SOUND, SCENE_FEW_LEVELS, SCENE_GAP, SCENE_BAD_PRESSURE, SCENE_NOT_FALLING, SCENE_TOP_DOWN,
    SCENE_BAD_TEMPERATURE, SCENE_BAD_EMISSIVITY, SCENE_BAD_NUMBER, SCENE_BAD_GAS = 32
};

/* What was found in a profile, as bits. */
enum {
    SCENE_SKIPPED = 1,        /* it came rejected */
    SCENE_FAULTY = 2,
    SCENE_HOLES = 4,          /* a gas is NaN on some level */
    SCENE_GAS_REPLACED = 8,
    SCENE_SUPERSATURATED = 16,
    SCENE_LOW_TOP = 32,       /* it has levels added above its top */
    SCENE_NO_ZENITH_ANGLE = 64,
    SCENE_NO_SURFACE_TEMPERATURE = 128,
    SCENE_NO_WIND_SPEED = 256,
    SCENE_NO_EMISSIVITY = 512,
    SCENE_NEEDS_ROOM = 1024,  /* the rows are too short for the levels to add */
    SCENE_SLAB = 2048         /* it ends so low that it is not continued */
};

typedef struct {
    double lowest[SCENE_NUMBERS], highest[SCENE_NUMBERS];
    double most_pressure, coldest, warmest, default_wind_speed;
    const double *most_vapour; /* hPa, at each whole kelvin from `coldest` to `warmest` */
    int32_t rejected;          /* the bits of qc_flag that reject */
    int above_count;
    const double *above;       /* the pressures that can be added above a top, falling */
    double temperature_fade;   /* the depth in ln p over which temperature returns to the climatology */
    double tropopause;         /* hPa */
} scene_rules;

typedef struct {
    int count, width, given_width; /* profiles; the length of a row; how much of it the input fills */
    int gas_count, emissivity_count;
    double highest_top, lowest_top; /* hPa: a profile that ends between them is continued; lower, it is a slab */
    double *pressure, *temperature; /* [profile][width] */
    double *gas;                   /* [gas][profile][width]: those given, water first */
    const double *possible;        /* [gas]: the greatest amount that air can hold */
    const double *fade;            /* [gas]: the depth in ln p over which a gas returns to the climatology */
    double *numbers;               /* [SCENE_NUMBERS][profile] */
    float *emissivity;             /* [profile][emissivity_count] */
    const int32_t *flags;          /* [profile] */
    /* Written for each profile: */
    int32_t *levels, *given_levels; /* with and without those added; 0 if it is skipped or faulty */
    int32_t *marks;                 /* [profile][2]: where measured temperature and humidity end */
    int32_t *fault, *findings;
    double *top_pressure;
} scene_batch;

/* Check each profile, put defaults in place of missing numbers and add the pressures above a low top.
 * A profile that is not simulated gets NaN pressures. Returns the findings of all the profiles together. */
int scene_check(const scene_rules *rules, const scene_batch *batch);

/* Fill the holes of gases, and the levels that were added. `usual` is the climatology on the batch's pressures:
 * [temperature, then each gas][profile][width]. */
void scene_fill(const scene_rules *rules, const scene_batch *batch, const float *usual);

/* How a change at a profile's given top carries to the levels added: share is [profile][width], 0 on other levels.
 * `gas` counts the batch's gases; -1 stands for temperature. */
void scene_top_shares(const scene_rules *rules, const scene_batch *batch, int gas, float *share);

#endif
