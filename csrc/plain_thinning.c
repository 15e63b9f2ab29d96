/* The levels that radiance needs: thick layers are split, thin ones merged.
 *
 * An engine takes the source as linear in optical depth, so its error in a layer goes as the change of temperature
 * times the change of ln(absorption). That sets the thickness of a layer. What merging removes is given back to the
 * levels that stay, by a least-squares fit that keeps the heat and the gas near each of them. */
#include "soundings.h"

/* What one layer may hold. These were fitted to keep brightness temperatures within 0.02 K of those on all levels. */
typedef struct {
    double depth;     /* in y */
    double dry;       /* depth times the change of temperature, K */
    double wet;       /* the changes of temperature, of ln(water's absorption) and of ln(water above), multiplied */
    double continuum; /* depth times the square of the change of vapour pressure at fixed pressure, hPa2 */
    double vapor;     /* depth times vapour pressure, hPa */
    /* How far a merged level may lie from the layer, in K, ln h2o, hPa of vapour and ln o3. */
    double off_temperature, off_water, off_vapor, off_ozone;
} limits;

static const limits LOW = {.depth = 0.13, .dry = 0.2, .wet = 0.04, .continuum = 0.012, .vapor = 1.5,
                           .off_temperature = 1.2, .off_water = 0.35, .off_vapor = 0.3, .off_ozone = 0.2};
static const limits HIGH = {.depth = 0.13, .dry = 0.15, .wet = 0.04, .continuum = 0.012, .vapor = 1.5,
                            .off_temperature = 2.0, .off_water = 0.35, .off_vapor = 0.3, .off_ozone = 0.2};
#define ALOFT 120.0 /* hPa: layers that start higher have the limits HIGH */

#define LARGEST_SHIFT 0.5      /* of ln(gas), in the fit */
#define LARGEST_CORRECTION 0.2 /* of ln(gas), in one step towards the whole column */
#define NEARLY_WHOLE 2e-4      /* one more step from here leaves 1e-5 of the column */
#define MOST_CORRECTIONS 4

static const limits *limits_at(double pressure) { return pressure < ALOFT ? &HIGH : &LOW; }

/* A gas's amount for each unit of y at each level (its partial pressure), and its column above each. */
typedef struct {
    double *density, *above;
} column;

static inline double log_mean(double low, double high, double log_ratio) {
    return fabs(log_ratio) > 1e-6 ? (low - high) / log_ratio : (low + high) / 2;
}

/* Fill `out` for the first `count` levels, with a power law in each layer. Returns the whole column. */
static double integrate(const levels *air, const double *gas, int count, bool wide, column out) {
    const double *y = air->y, *p = air->p;
    upwell_exp_all(gas, out.density, count, wide);
    double total = out.above[count - 1] = 0, high = out.density[count - 1] *= p[count - 1];
    for (int k = count - 2; k >= 0; k--) {
        double depth = y[k + 1] - y[k], low = out.density[k] *= p[k];
        out.above[k] = total += depth * log_mean(low, high, gas[k] - gas[k + 1] + depth);
        high = low;
    }
    return total;
}

/* For each limit, the share of it that a layer takes. `linear` shrinks as the layer is split, the others as the
 * square and the cube. The layer is too thick if any is over 1. */
typedef struct {
    double linear, square, cube;
} load;

INLINED load load_of(const levels *air, column water, int low, int high, const limits *most) {
    double depth = air->y[high] - air->y[low], warming = air->t[high] - air->t[low];
    double moistening = air->h2o[high] - air->h2o[low], vapor = (water.density[low] + water.density[high]) / 2;
    double share = 2 * (water.above[low] - water.above[high]) / (water.above[low] + water.above[high]);
    double wet = fabs(warming * (moistening - 2 * depth)) * share * (1 / most->wet);
    double continuum = moistening * vapor * moistening * vapor * depth * (1 / most->continuum);
    return (load){depth * greater(1 / most->depth, vapor * (1 / most->vapor)), fabs(warming) * depth * (1 / most->dry),
                  greater(wet, continuum)};
}

static inline bool too_thick(load taken, double pieces) {
    return (taken.linear > pieces) | (taken.square > pieces * pieces) | (taken.cube > pieces * pieces * pieces);
}

/* The first level whose layer has the limits HIGH. */
static int first_aloft(const levels *air) {
    int k = air->count;
    while (k > 0 && air->p[k - 1] < ALOFT) k--;
    return k;
}

INLINED void heaviest_between(const levels *air, column water, int span, int first, int stop, const limits *most,
                              double *restrict heaviest) {
    for (int k = first; k < stop; k++) {
        load taken = load_of(air, water, k, k + span, most);
        heaviest[k] = greater(taken.linear, greater(taken.square, taken.cube));
    }
}

/* The largest share of a limit in the layer from each level to the one `span` above it. This loop is vectorised, and
 * settles most layers. */
static void find_heaviest(const levels *air, column water, int span, double *heaviest) {
    int stop = air->count - span, aloft = first_aloft(air);
    heaviest_between(air, water, span, 0, aloft < stop ? aloft : stop, &LOW, heaviest);
    heaviest_between(air, water, span, aloft, stop, &HIGH, heaviest);
}

static inline load layer_load(const levels *air, column water, int low, int high) {
    return air->p[low] < ALOFT ? load_of(air, water, low, high, &HIGH) : load_of(air, water, low, high, &LOW);
}

/* Copy the levels to `fine`, with each layer below `ceiling` in as many equal pieces as it needs. */
static void split(const levels *air, double ceiling, column water, double *heaviest, levels *fine) {
    find_heaviest(air, water, 1, heaviest);
    int count = 0;
    for (int k = 0; k < air->count; k++) {
        copy_level(air, k, fine, count++);
        if (k == air->count - 1 || air->p[k] <= ceiling || heaviest[k] <= 1) continue;
        load taken = layer_load(air, water, k, k + 1);
        int pieces = 2;
        while (pieces < MOST_RADIANCE_PIECES && too_thick(taken, pieces)) pieces++;
        double part = 1.0 / pieces, depth = air->y[k + 1] - air->y[k];
        double ratio = pieces == 2 ? sqrt(air->p[k + 1] / air->p[k]) : exp(-depth * part);
        for (int piece = 1; piece < pieces; piece++, count++) {
            double share = piece * part;
            fine->p[count] = fine->p[count - 1] * ratio;
            fine->y[count] = air->y[k] + share * depth;
            fine->t[count] = air->t[k] + share * (air->t[k + 1] - air->t[k]);
            fine->h2o[count] = air->h2o[k] + share * (air->h2o[k + 1] - air->h2o[k]);
            if (fine->o3) fine->o3[count] = air->o3[k] + share * (air->o3[k + 1] - air->o3[k]);
        }
    }
    fine->count = count;
}

/* The slopes from a level that pass close enough to each level above it so far. */
typedef struct {
    double low, high;
} corridor;

/* Whether the slope to a level is in the corridor, which that level then narrows. */
static inline bool pass(corridor *slopes, double change, double off, double per_depth) {
    bool inside = (slopes->low <= change * per_depth) & (change * per_depth <= slopes->high);
    slopes->low = greater(slopes->low, (change - off) * per_depth);
    slopes->high = lesser(slopes->high, (change + off) * per_depth);
    return inside;
}

/* The highest level that one layer from `start` can reach, passing close to all the levels between.
 * The next two levels are known to be within its limits. */
static inline int next_level(const levels *air, int start, double ceiling, column water) {
    const limits *most = limits_at(air->p[start]);
    corridor t = {-INFINITY, INFINITY}, h2o = t, o3 = t;
    double off_water = lesser(most->off_water, most->off_vapor / water.density[start]);
    int best = start + 1;
    for (int k = start + 1; k < air->count && air->p[k] >= ceiling; k++) {
        if (k > start + 2 && too_thick(layer_load(air, water, start, k), 1)) break;
        double per_depth = 1 / (air->y[k] - air->y[start]);
        bool inside = pass(&t, air->t[k] - air->t[start], most->off_temperature, per_depth);
        inside &= pass(&h2o, air->h2o[k] - air->h2o[start], off_water, per_depth);
        if (air->o3) inside &= pass(&o3, air->o3[k] - air->o3[start], most->off_ozone, per_depth);
        best = inside ? k : best;
        if ((t.low > t.high) | (h2o.low > h2o.high)) break;
    }
    return best;
}

/* The least-squares fit by hat functions on the kept levels: a symmetric tridiagonal system. */
typedef struct {
    double *diagonal, *coupling, *missing;
} fit;

/* The system that gives the `count` kept levels the moments of temperature, or of a gas's amount, that all the levels
 * have. For a gas, which comes with its `amounts`, it is one step of Newton's method. The two end levels stay as
 * they are, and pass their share to their neighbours. */
static inline void set_up(const levels *air, const double *values, const column *amounts, const int64_t *kept,
                          int count, fit out) {
    const double *y = air->y;
    double diagonal = 0, missing = 0;
    for (int j = 0; j < count - 1; j++) {
        int64_t a = kept[j], b = kept[j + 1];
        double depth = y[b] - y[a], change = values[b] - values[a], total = 0, moment = 0;
        double low = amounts ? amounts->density[a] : 1, high = amounts ? amounts->density[b] : 1;
        for (int64_t k = a + 1; k < b; k++) {
            double per_depth = 1 / depth, off = values[k] - values[a] - (y[k] - y[a]) * per_depth * change;
            double amount = (amounts ? amounts->density[k] * off * (1 - off / 2) : off) * (y[k + 1] - y[k - 1]) / 2;
            total += amount;
            moment += amount * (((y[k - 1] + y[k] + y[k + 1]) * (1. / 3) - y[a]) * per_depth - 0.5);
        }
        if (amounts && b > a + 1)
            total = amounts->above[a] - amounts->above[b] - depth * log_mean(low, high, depth - change);
        double twelfth = depth * (1. / 12);
        out.diagonal[j] = diagonal + twelfth * (3 * low + high);
        out.coupling[j] = twelfth * (low + high);
        out.missing[j] = missing + total / 2 - moment;
        diagonal = twelfth * (low + 3 * high);
        missing = total / 2 + moment;
    }
    out.diagonal[1] += out.coupling[0];
    out.missing[1] += out.missing[0];
    out.diagonal[count - 2] += out.coupling[count - 2];
    out.missing[count - 2] += missing;
}

/* Leave in `missing` the shifts of levels 1 to count - 2. Solving systems side by side hides the time of a division. */
static inline void solve(const fit *fits, int systems, int count) {
    double reciprocal[3], carried[3];
    for (int s = 0; s < systems; s++) reciprocal[s] = carried[s] = 0;
    for (int j = 1; j < count - 1; j++)
        for (int s = 0; s < systems; s++) {
            double coupling = fits[s].coupling[j - 1];
            reciprocal[s] = 1 / (fits[s].diagonal[j] - coupling * coupling * reciprocal[s]);
            fits[s].missing[j] = carried[s] = (fits[s].missing[j] - coupling * carried[s]) * reciprocal[s];
            fits[s].diagonal[j] = fits[s].coupling[j] * reciprocal[s];
        }
    for (int s = 0; s < systems; s++) carried[s] = 0;
    for (int j = count - 2; j > 0; j--)
        for (int s = 0; s < systems; s++)
            fits[s].missing[j] = carried[s] = fits[s].missing[j] - fits[s].diagonal[j] * carried[s];
}

/* Apply a gas's shifts, and then make its column up to level count - 1 `whole`. The little that is missing goes where
 * there is most of the gas. */
static void refit_gas(const levels *air, double *gas, const double *shifts, int count, double whole, bool wide,
                      column scratch) {
    for (int j = 1; j < count - 1; j++) {
        double shift = lesser(greater(shifts[j], -LARGEST_SHIFT), LARGEST_SHIFT);
        gas[j] += shift * (1 - shift * (1. / 3));
    }
    const double *density = scratch.density, *y = air->y;
    for (int round = 0; round < MOST_CORRECTIONS; round++) {
        double missing = whole - integrate(air, gas, count, wide, scratch), slope = 0;
        for (int j = 1; j < count - 1; j++)
            slope += density[j] * (4 * density[j] + density[j - 1] + density[j + 1]) * (y[j + 1] - y[j - 1]);
        double step = 12 * missing / slope;
        for (int j = 1; j < count - 1; j++)
            gas[j] += lesser(greater(step * density[j], -LARGEST_CORRECTION), LARGEST_CORRECTION);
        if (fabs(missing) < NEARLY_WHOLE * whole) return;
    }
}

static void choose_levels(const levels *whole, double ceiling, bool thin, bool wide, double **scratch, int64_t *kept,
                          levels *air) {
    column water = {scratch[0], scratch[1]}, ozone = {scratch[2], scratch[3]};
    integrate(whole, whole->h2o, whole->count, wide, water);
    double *heaviest = scratch[4]; /* until the fits need it */
    split(whole, ceiling, water, heaviest, air);
    if (!thin) return;

    integrate(air, air->h2o, air->count, wide, water);
    int count = 0, fitted = 0; /* the levels kept, and those of them up to the ceiling */
    find_heaviest(air, water, 2, heaviest);
    for (int k = 0; k < air->count;) {
        kept[count++] = k;
        fitted += air->p[k] >= ceiling;
        k = k + 2 < air->count && heaviest[k] <= 1 ? next_level(air, k, ceiling, water) : k + 1;
    }
    bool refitted = count < air->count && fitted >= 3;
    enum { HEAT, WATER, OZONE };
    fit fits[] = {{scratch[4], scratch[5], scratch[6]}, {scratch[7], scratch[8], scratch[9]},
                  {scratch[10], scratch[11], scratch[12]}};
    if (refitted) {
        set_up(air, air->t, NULL, kept, fitted, fits[HEAT]);
        set_up(air, air->h2o, &water, kept, fitted, fits[WATER]);
        solve(fits, 2, fitted);
        if (air->o3) {
            integrate(air, air->o3, air->count, wide, ozone);
            set_up(air, air->o3, &ozone, kept, fitted, fits[OZONE]);
            solve(fits + OZONE, 1, fitted);
        }
    }
    for (int j = 0; j < count; j++) copy_level(air, (int)kept[j], air, j);
    air->count = count;
    if (!refitted) return;
    int64_t top = kept[fitted - 1];
    for (int j = 1; j < fitted - 1; j++) air->t[j] += fits[HEAT].missing[j];
    refit_gas(air, air->h2o, fits[WATER].missing, fitted, water.above[0] - water.above[top], wide, water);
    if (air->o3) refit_gas(air, air->o3, fits[OZONE].missing, fitted, ozone.above[0] - ozone.above[top], wide, ozone);
}

WIDE static void wide_choose_levels(const levels *whole, double ceiling, bool thin, double **scratch, int64_t *kept,
                                    levels *fine) {
    choose_levels(whole, ceiling, thin, true, scratch, kept, fine);
}

void upwell_choose_levels(const levels *whole, double ceiling, bool thin, bool wide, double **scratch, int64_t *kept,
                          levels *fine) {
    if (wide) wide_choose_levels(whole, ceiling, thin, scratch, kept, fine);
    else choose_levels(whole, ceiling, thin, false, scratch, kept, fine);
}
