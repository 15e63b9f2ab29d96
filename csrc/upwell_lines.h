/* What the line-by-line sum takes. A part of upwell.h. */

enum { UPWELL_MIXING_KNOTS = 4 }; /* temperatures at which line mixing is given */

/* Lines grouped by isotopologue and sorted within each. The float arrays have UPWELL_TILE spare items. */
typedef struct {
    int species_count;
    const int32_t *start;     /* [species + 1] */
    const uint8_t *is_co2;    /* [species] */
    const double *wavenumber;
    const float *strength;    /* cm mol-1 at 296 K, without stimulated emission */
    const float *lower_energy, *air_width, *self_width, *width_exponent, *shift;
    const float *mixing;      /* [knot][line]: the first-order coefficient Y of CO2's lines, atm-1; or NULL */
} upwell_lines;

typedef struct {
    int count;                  /* layers */
    const float *pressure, *temperature;
    const float *amount;        /* [layer][species]: column times Q(296) / Q(T) */
    const float *self_fraction; /* [layer][species] */
    const float *doppler;       /* [layer][species]: 1/e half width over wavenumber */
    const float *mixing_weight; /* [layer][knot]: Y at the layer's temperature is the knots' weighted sum */
    const float *co2_continuum; /* like `continuum`, and apart from it because it completes the mixed lines */
    const float *continuum;     /* [layer][coarsest grid and margins], over the radiation term; or NULL */
    const float *sections;      /* [layer][cross-section grid and margins], over the radiation term; or NULL */
    float negligible;           /* a line or wing whose optical depth integrates to less is left out, cm-1 */
    int plain_voigt;            /* no pedestal, no mixing and no radiation term */
} upwell_absorbers;

/* `count` points from `start`. The coarsest grid is 4^depth times coarser, and `count` is a multiple of that. */
typedef struct {
    double start, step;
    int count, depth;
} upwell_grid;
