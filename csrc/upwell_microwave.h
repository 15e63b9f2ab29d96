/* What the microwave kernels take. A part of upwell.h. */

enum {
    UPWELL_MICROWAVE_TILE = 16, /* frequencies carried through the layers together */
    UPWELL_MICROWAVE_PARTS = 6  /* of the absorption: see transfer/engines/_microwave_table.py */
};

/* Some channels, each a weighted sum of frequencies that follow one another. The last fills the last tile.
 * A radiance is held as the temperature that Rayleigh and Jeans's law would give it. */
typedef struct {
    int tile_count, channel_count, pressure_count, temperature_count;
    float first_log_pressure, log_pressure_step, first_temperature, temperature_step; /* a quadratic B-spline's knots */
    const float *table;            /* [tile][pressure][temperature][part][lane], cm2 mol-1 */
    float oxygen_fraction;         /* that of the dry air in the first part */
    float self_broadening;         /* b in the part that goes as x^3 / (1 + b x) */
    float wettest;                 /* the mole fraction of water up to which the table holds */
    float transparent_above;       /* hPa; higher air hardly absorbs, so its layers may be thick */
    const float *quantum;          /* [frequency]: h nu / k, in K */
    const float *cosmic;           /* [frequency]: the background's radiance */
    const int32_t *start;          /* [channel + 1]: its first frequency */
    const float *weight;           /* [frequency], in the channel's transmittance */
    const float *radiance_weight;  /* [frequency], in its radiance */
    const double *per_kelvin;      /* [channel]: mW m-2 sr-1 (cm-1)-1 in 1 K of radiance */
    const double *mean_quantum, *quantum_variance; /* [channel], by radiance_weight */
} upwell_microwave;

/* What is given on levels: the derivatives with temperature, ln h2o and ln o2, and the transmittance to space. */
enum { UPWELL_BY_TEMPERATURE, UPWELL_BY_WATER, UPWELL_BY_OXYGEN, UPWELL_TO_SPACE, UPWELL_ON_LEVELS };

/* All but `outside` may be NULL. Derivatives are of brightness temperature. A skipped profile's rows are kept. */
typedef struct {
    double **terms;                 /* [UPWELL_TERMS] -> [profile][channel] */
    double *brightness_temperature; /* [profile][channel] */
    float **on_levels;              /* [UPWELL_ON_LEVELS] -> [profile][channel][width] */
    float *by_skin, *by_emissivity; /* [profile][channel] */
    uint8_t *outside;               /* [profile]: 1 if it lies outside the table's range */
} upwell_microwave_results;

/* Layers at their mean state, for a transfer of the caller's own. Fractions are of moist air. */
typedef struct {
    int count;
    const float *pressure, *temperature, *water, *oxygen, *air; /* [layer] */
} upwell_microwave_layers;
