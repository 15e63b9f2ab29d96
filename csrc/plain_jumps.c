/* Temperatures that do not fit their neighbours: spikes, and runs of levels set off by a jump.
 * The limits are upwell's own, wide enough for a desert's surface and a polar inversion. Depths are in y. */
#include "soundings.h"

#define KAPPA 0.2857                 /* R / cp of dry air */
#define SPIKE 8.0                    /* K, and */
#define SPIKE_PER_DEPTH 25.0         /* K for each unit of depth */
#define INVERSION 15.0               /* K, and */
#define INVERSION_PER_DEPTH 50.0     /* K for each unit of depth */
#define GROUND_INVERSION 30.0        /* K */
#define BEYOND_ADIABATIC 5.0         /* K */
#define GROUND_BEYOND_ADIABATIC 12.0 /* K */
#define GROUND_LAYER 0.03            /* some 250 m */
#define LONGEST_BAD_RUN 60           /* levels: a minute of a modern sonde */

/* Whether the step from one level to a higher one is far superadiabatic, or an inversion beyond any seen. */
static inline bool is_jump(const levels *air, int lower, int upper, double ground_top) {
    bool near_ground = air->y[lower] < ground_top;
    double depth = air->y[upper] - air->y[lower], warming = air->t[upper] - air->t[lower];
    if (warming > (near_ground ? GROUND_INVERSION : INVERSION) + INVERSION_PER_DEPTH * depth) return true;
    double slack = near_ground ? GROUND_BEYOND_ADIABATIC : BEYOND_ADIABATIC;
    return -warming > slack && air->t[lower] * exp(-KAPPA * depth) - air->t[upper] > slack;
}

/* How far level k lies from the line between two others, in K. */
static double departure(const levels *air, int below, int k, int above) {
    double share = (air->y[k] - air->y[below]) / (air->y[above] - air->y[below]);
    return fabs(air->t[k] - air->t[below] - share * (air->t[above] - air->t[below]));
}

static inline bool is_leap(const levels *air, int lower, int upper) {
    return fabs(air->t[upper] - air->t[lower]) > SPIKE + SPIKE_PER_DEPTH * (air->y[upper] - air->y[lower]);
}

/* Whether the level above returns from a leap to level k, and is not itself further out of line. */
static inline bool is_spike(const levels *air, int below, int k) {
    if (!is_leap(air, below, k) || k + 1 == air->count) return false;
    bool returns = (air->t[k] - air->t[below]) * (air->t[k] - air->t[k + 1]) >= 0 && is_leap(air, k, k + 1);
    return returns && (k + 2 == air->count || departure(air, below, k, k + 1) >= departure(air, k, k + 1, k + 2));
}

/* The shortest run whose removal closes the jump from level `last` to level k: negative if it ends at `last`,
 * positive if it starts at k, and 0 if there is none. */
static int bad_run(const levels *air, int last, int k, double ground_top) {
    for (int run = 1; run <= LONGEST_BAD_RUN; run++) {
        int low = last - run, high = k + run;
        bool back = low < 0 || !is_jump(air, low, k, ground_top);
        bool ahead = high >= air->count || !is_jump(air, last, high, ground_top);
        if (back && ahead) {
            if (high >= air->count) back = false;
            else if (low < 0) back = departure(air, last, k, high) < fabs(air->t[k] - air->t[last]) / 2;
            else back = departure(air, low, last, high) > departure(air, low, k, high);
        }
        if (back) return -run;
        if (ahead) return run;
    }
    return 0;
}

int upwell_drop_jumps(levels *air, int64_t *source) {
    double ground_top = air->y[0] + GROUND_LAYER;
    int kept = 1, k = 1;
    while (k < air->count) {
        bool suspect = fabs(air->t[k] - air->t[kept - 1]) > BEYOND_ADIABATIC; /* the least of the limits */
        if (suspect && is_spike(air, kept - 1, k)) {
            k++;
            continue;
        }
        if (suspect && is_jump(air, kept - 1, k, ground_top)) {
            int run = bad_run(air, kept - 1, k, ground_top);
            if (run == 0) return -1;
            if (run > 0) {
                k += run;
                continue;
            }
            kept += run;
        }
        if (kept != k) {
            copy_level(air, k, air, kept);
            source[kept] = source[k];
        }
        kept++;
        k++;
    }
    return air->count = kept;
}
