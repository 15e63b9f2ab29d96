/* The interface of the C kernels. cffi reads this file too, so it holds declarations only.
 *
 * Kernels check nothing: the Python side hands them contiguous, finite arrays of the right size. Levels and layers
 * run from the surface up. Pressure is in hPa, wavenumber in cm-1, gas columns in mol cm-2. Every kernel returns 0,
 * or -1 if it could not allocate its scratch space. */
#ifndef UPWELL_H
#define UPWELL_H

#include <stdint.h>

enum {
    UPWELL_TILE = 16,         /* wavenumbers carried through the layers together */
    UPWELL_MARGIN = 8,        /* points that a smooth absorber's grid needs beyond each end */
    UPWELL_SECTION_LEVEL = 2, /* cross-sections come on a grid 4^2 times coarser than the result */
    UPWELL_MAX_ABSORBERS = 24,
    UPWELL_TABLE_ZONES = 4,   /* stretches of pressure, in each of which a fast model's table has a form of its own */
    UPWELL_MONOMIALS = 6      /* 1, s, s^2, q, q s, q s^2, with s = ln(T / 250 K) and q = p / 1000 hPa */
};

/* What the transfer gives at each wavenumber. ABOVE_* is the radiance emitted above each of two marked levels. */
enum {
    UPWELL_RADIANCE, UPWELL_TRANSMITTANCE, UPWELL_PATH, UPWELL_SKY, UPWELL_ABOVE_FIRST, UPWELL_ABOVE_SECOND,
    UPWELL_TERMS
};

typedef struct {
    int count, width, gas_count;  /* profiles; the length of a row; gases, of which the first is water */
    const int32_t *levels;        /* [profile]: levels in use, or 0 to skip the profile */
    const double *pressure;       /* [profile][width], strictly falling */
    const double *temperature;
    const double **gas;           /* [gas] -> [profile][width], mole fraction */
    const float **single_gas;     /* the same: it stands in for a NULL gas */
    const uint8_t *gas_is_dry;    /* [gas]: the fraction is of dry air, not of moist air */
    const double *latitude;       /* [profile], degrees; NaN stands for 45 */
    const double *elevation;      /* [profile], m */
    const double *zenith_angle;   /* [profile], degrees, at the surface */
} upwell_profiles;

/* One profile's layers. Rows are `stride` apart: a multiple of UPWELL_TILE above the number of levels. */
typedef struct {
    int stride;
    float *pressure, *temperature; /* means by mass */
    float *water;                  /* mean mole fraction */
    float *air;                    /* vertical column of moist air */
    float *slant;                  /* path length over thickness */
    float *height;                 /* of the levels, m */
    float *lower_share;            /* d(mean temperature) / d(lower level's temperature) */
    float *column;                 /* [gas][stride], vertical */
    float *gas_lower_share;        /* [gas][stride]: d ln(column) / d ln(lower level's fraction); or NULL */
} upwell_layers;

#include "upwell_lines.h"
#include "upwell_microwave.h"

/* Absorption at a fast model's nodes, in cm2 mol-1, UPWELL_TILE nodes to a tile. A block is a tile in one zone, and
 * zones are counted from the surface. In a block a strong absorber has a table, and a weak one a few terms of a
 * polynomial. A term's feature is the absorber's amount times a monomial. */
typedef struct {
    int tile_count, absorber_count, pressure_count, temperature_count, feature_count;
    const float *wavenumber;       /* [tile][UPWELL_TILE] */
    const int32_t *absorber_gas;   /* [absorber]. Absorber 0 is water; 1 is its excess per unit mole fraction. */
    const float *pressure;         /* rising; absorption is linear between them */
    const int32_t *zone_edge;      /* [UPWELL_TABLE_ZONES + 1], into pressure: from the last to 0 */
    float log_temperature_start, log_temperature_step; /* knots of a quadratic B-spline */
    const int32_t *strong_start;   /* [block + 1], into strong_absorber */
    const int32_t *strong_absorber;
    const int32_t *table_start;    /* [block], into coefficients, in units of UPWELL_TILE */
    const float *coefficients;     /* a block: [its strong absorbers][its pressures][temperature][UPWELL_TILE] */
    const int32_t *term_start;     /* [block + 1], into the next two */
    const int32_t *term_feature;
    const float *term_coefficient; /* [term][UPWELL_TILE] */
    const int32_t *feature_absorber, *feature_monomial;
    const int32_t *feature_zones;  /* [feature][2]: the first zone that uses it, and the one after the last */
} upwell_table;

/* What a fast model was trained for. A gas's range is of its mean mole fraction over the column. */
enum {
    UPWELL_SURFACE_PRESSURE, UPWELL_TOP_PRESSURE, UPWELL_ZENITH_ANGLE, UPWELL_SURFACE_TEMPERATURE,
    UPWELL_AIR_TEMPERATURE, UPWELL_FIRST_GAS
};

/* Each channel as a weighted sum of nodes, in rising order of node. */
typedef struct {
    int count;
    const int32_t *start, *node; /* [channel + 1]; [weight] */
    const double *weight;
    const int32_t *order;        /* the channels by their last node */
    int tile_span;               /* the most tiles from a channel's first node to its last */
    const double *wavenumber;    /* [channel]; with the next two, what turns radiance into temperature */
    const double *correction;    /* [channel][correction_count] */
    int correction_count;
} upwell_channels;

typedef struct {
    const double *temperature;    /* [profile] */
    const float *emissivity;      /* [profile][emissivity_count] */
    int emissivity_count;
    const float *emissivity_place; /* [node]: its fractional index into that spectrum */
    const int32_t *marks;         /* [profile][2], levels */
} upwell_surface;

/* What the fast engine writes. It leaves the rows of a skipped profile as they are. */
typedef struct {
    double **terms;      /* [UPWELL_TERMS] -> [profile][channel], or NULL for any but the radiance */
    double *temperature; /* [profile][channel], or NULL. NaN beyond the correction's range: the kernel then returns 1. */
    uint8_t *outside;    /* [profile]: whether it lies outside the range; 0 for a skipped one */
} upwell_results;

/* Derivatives of brightness temperature, zeroed by the caller. A NULL one is not computed. */
typedef struct {
    float *temperature;        /* [profile][channel][width] */
    float **gas;               /* [gas] -> [profile][channel][width], per unit ln x */
    float *transmittance;      /* [profile][channel][width], from each level to space: not a derivative */
    float *skin, *emissivity;  /* [profile][channel] */
} upwell_jacobians;

typedef struct {
    int (*layers)(const upwell_profiles *profiles, int profile, const upwell_layers *layers);

    /* depth: [layer][stride] */
    int (*line_depth)(const upwell_lines *lines, const upwell_absorbers *absorbers, const upwell_grid *grid,
                      float *depth, int64_t stride);
    int (*table_depth)(const upwell_table *table, const upwell_layers *layers, int layer_count, float *depth,
                       int64_t stride);

    /* `count` is a multiple of UPWELL_TILE. terms: [UPWELL_TERMS][count]. to_space: [level][count] or NULL. */
    int (*transfer)(int count, const float *wavenumber, const float *emissivity, int layer_count, const float *depth,
                    int64_t stride, const float *slant, const float *temperature, float skin, const int32_t *marks,
                    float *terms, float *to_space);

    /* range: [UPWELL_FIRST_GAS + gas][2], the lowest and the highest value.
     * jacobians may be NULL. With NULL channels, only the range is checked. */
    int (*fast)(const upwell_table *table, const upwell_channels *channels, const double *range,
                const upwell_profiles *profiles, const upwell_surface *surface, const upwell_results *results,
                const upwell_jacobians *jacobians);

    /* The gases are water and oxygen. depth: [layer][frequency] */
    int (*microwave)(const upwell_microwave *spectrum, const upwell_profiles *profiles, const upwell_surface *surface,
                     const upwell_microwave_results *results);
    int (*microwave_depth)(const upwell_microwave *spectrum, const upwell_microwave_layers *layers, float *depth);
} upwell_kernels;

const upwell_kernels *upwell_portable(void);
/* NULL where the processor lacks the instructions. */
const upwell_kernels *upwell_avx2(void);
const upwell_kernels *upwell_avx512(void);

#endif
