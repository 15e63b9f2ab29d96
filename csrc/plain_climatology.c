/* The climatology: five zones blended by latitude and season, put on the levels of profiles. */
#include "soundings.h"

#define SECONDS_A_YEAR 31556952.0 /* the Gregorian mean */
#define MIDSUMMER 0.54            /* of the year, in the north: the middle of July */
#define MESOPAUSE 5.3             /* y at 0.005 hPa: the thermosphere follows the Sun, and is not judged */
#define TURN 6.283185307179586

/* The latitudes of the AFGL atmospheres (Anderson et al. 1986), but for the polar ones, moved from 60 degrees. */
#define TROPICAL_LATITUDE 15.0
#define MIDDLE_LATITUDE 45.0
#define POLAR_LATITUDE 65.0

enum { TROPICAL, MIDDLE_SUMMER, MIDDLE_WINTER, POLAR_SUMMER, POLAR_WINTER, ANY_ZONE };
enum { CHUNK = 64 }; /* levels done at a time, on the stack */

static double year_of(double seconds) { return 1970 + seconds / SECONDS_A_YEAR; }

zone_blend upwell_blend_zones(double seconds, double latitude) {
    bool known = isfinite(seconds) && !isnan(latitude);
    double hemisphere = (latitude > 0) - (latitude < 0);
    double summer = known ? 0.5 + 0.5 * hemisphere * cos(TURN * (seconds / SECONDS_A_YEAR - MIDSUMMER)) : 0.5;
    double beyond = isnan(latitude) ? 0 : fabs(latitude) - MIDDLE_LATITUDE;
    double tropical = lesser(greater(-beyond / (MIDDLE_LATITUDE - TROPICAL_LATITUDE), 0), 1);
    double polar = lesser(greater(beyond / (POLAR_LATITUDE - MIDDLE_LATITUDE), 0), 1);
    double middle = 1 - tropical - polar;
    return (zone_blend){
        {tropical, middle * summer, middle * (1 - summer), polar * summer, polar * (1 - summer)}, known};
}

static int nearest_level(const upwell_climate *climate, double y) {
    return (int)lesser(greater((y - climate->first_y) * (1 / climate->step) + 0.5, 0), climate->size - 1);
}

double upwell_usual_temperature(const upwell_climate *climate, const zone_blend *zones, double y) {
    const double *by_zone = climate->temperature + UPWELL_ZONES * nearest_level(climate, y);
    double usual = 0;
    for (int zone = 0; zone < UPWELL_ZONES; zone++) usual += zones->weight[zone] * by_zone[zone];
    return usual;
}

bool upwell_far_from_climate(const upwell_climate *climate, const zone_blend *zones, const double *y, const double *t,
                             int count) {
    typedef double pair __attribute__((vector_size(16), aligned(8))); /* coldest, warmest */
    bool far = false;
    for (int k = 0; k < count; k++) {
        const pair *by_zone = (const pair *)climate->limits + (ANY_ZONE + 1) * nearest_level(climate, y[k]);
        pair limits = by_zone[ANY_ZONE];
        if (zones->known) {
            limits = zones->weight[0] * by_zone[0];
            for (int zone = 1; zone < UPWELL_ZONES; zone++) limits += zones->weight[zone] * by_zone[zone];
        }
        far |= ((t[k] < limits[0]) | (t[k] > limits[1])) & (y[k] < MESOPAUSE);
    }
    return far;
}

typedef float group __attribute__((vector_size(4 * UPWELL_GAS_LANES), aligned(4)));
enum { MOST_GROUPS = UPWELL_MOST_QUANTITIES / UPWELL_GAS_LANES };

/* Each quantity's amount in air that left the surface in this year. */
INLINED void amounts_in(const upwell_climatology *table, double year, group *out) {
    double place = lesser(greater((year - table->first_year) / table->year_step, 0), table->year_count - 1);
    int before = (int)lesser(place, table->year_count - 2), groups = table->lanes / UPWELL_GAS_LANES;
    const group *rows = (const group *)table->amounts + before * groups;
    for (int g = 0; g < groups; g++) out[g] = rows[g] + (float)(place - before) * (rows[groups + g] - rows[g]);
}

/* The quantities at `count` levels, as values[level][lane]: linear in y, and held beyond the table's ends. */
INLINED void interpolate(const upwell_climate *climate, const upwell_climatology *table, const zone_blend *zones,
                         double year, const double *y, int count, group (*values)[MOST_GROUPS]) {
    int groups = table->lanes / UPWELL_GAS_LANES, below[CHUNK];
    group new_air[MOST_GROUPS], oldest_air[MOST_GROUPS];
    amounts_in(table, year, new_air);
    amounts_in(table, year - table->oldest_air, oldest_air);
    float share[CHUNK], age[CHUNK];
    for (int k = 0; k < count; k++) {
        double place = lesser(greater((y[k] - climate->first_y) * (1 / climate->step), 0), climate->size - 1.000001);
        below[k] = (int)place;
        share[k] = (float)(place - below[k]);
    }
    /* No latitude has both the tropical zone and a polar one, so four zones in a row hold all the weight. */
    int first = zones->weight[TROPICAL] > 0 ? TROPICAL : MIDDLE_SUMMER, next = UPWELL_ZONES * groups;
    float a = (float)zones->weight[first], b = (float)zones->weight[first + 1];
    float c = (float)zones->weight[first + 2], d = (float)zones->weight[first + 3];
    for (int g = 0; g < groups; g++) {
        group amount = new_air[g], lag = oldest_air[g] - amount;
        for (int k = 0; k < count; k++) {
            const group *at = (const group *)table->shapes + below[k] * next + first * groups + g, *up = at + next;
            group low = a * at[0] + b * at[groups] + c * at[2 * groups] + d * at[3 * groups];
            group high = a * up[0] + b * up[groups] + c * up[2 * groups] + d * up[3 * groups];
            group shape = low + share[k] * (high - low);
            if (g == 0) age[k] = shape[0];
            values[k][g] = shape * (amount + age[k] * lag);
        }
    }
}

/* Write one quantity's values, which lie `stride` floats apart, to a row of floats or doubles. */
INLINED void store(const float *values, int stride, int count, bool single, void *out, size_t start) {
    if (single)
        for (int k = 0; k < count; k++) ((float *)out)[start + k] = values[k * stride];
    else
        for (int k = 0; k < count; k++) ((double *)out)[start + k] = values[k * stride];
}

INLINED void fill(double value, int count, bool single, void *out, size_t start) {
    if (single)
        for (int k = 0; k < count; k++) ((float *)out)[start + k] = (float)value;
    else
        for (int k = 0; k < count; k++) ((double *)out)[start + k] = value;
}

static bool same_number(double a, double b) { return a == b || (isnan(a) && isnan(b)); }

/* Neighbours in a row of a model's grid share their time, latitude and often their pressures. */
static bool repeats(const upwell_climate_request *ask, int i) {
    const double *pressure = ask->pressure + (size_t)i * ask->width;
    return i > 0 && ask->levels[i] == ask->levels[i - 1] && same_number(ask->latitude[i], ask->latitude[i - 1]) &&
           same_number(ask->seconds[i], ask->seconds[i - 1]) &&
           !memcmp(pressure, pressure - ask->width, ask->levels[i] * sizeof *pressure);
}

INLINED void one_profile(const upwell_climate *climate, const upwell_climatology *table,
                         const upwell_climate_request *ask, int i) {
    size_t row = (size_t)i * ask->width, item = ask->single ? sizeof(float) : sizeof(double);
    int used = ask->levels[i], outputs = table->count + table->constant_count;
    bool as_before = repeats(ask, i), interpolated = table->count > 0 && !as_before;
    for (int n = 0; n < outputs; n++) {
        char *out = (char *)ask->out[n] + row * item;
        if (n >= table->count) fill(table->constants[n - table->count], used, ask->single, out, 0);
        else if (as_before) memcpy(out, out - ask->width * item, used * item);
    }
    if (interpolated || ask->temperature) {
        zone_blend zones = upwell_blend_zones(ask->seconds[i], ask->latitude[i]);
        double year = isnan(ask->seconds[i]) ? table->default_year : year_of(ask->seconds[i]);
        year = lesser(year, table->first_year + table->year_step * (table->year_count - 1));
        for (int done = 0; done < used; done += CHUNK) {
            int count = used - done < CHUNK ? used - done : CHUNK;
            double y[CHUNK]; /* for a pressure that is no positive number: finite, and so harmless */
            upwell_minus_log_all(ask->pressure + row + done, y, count, ask->wide);
            if (ask->temperature)
                ask->unusual[i] |= upwell_far_from_climate(climate, &zones, y, ask->temperature + row + done, count);
            if (!interpolated) continue;
            group values[CHUNK][MOST_GROUPS];
            interpolate(climate, table, &zones, year, y, count, values);
            for (int n = 0; n < table->count; n++)
                store((float *)values + n + 1, UPWELL_MOST_QUANTITIES, count, ask->single, ask->out[n], row + done);
        }
    }
}

INLINED void all_profiles(const upwell_climate *climate, const upwell_climatology *table,
                          const upwell_climate_request *ask) {
    for (int i = 0; i < ask->count; i++) {
        if (ask->temperature) ask->unusual[i] = 0;
        if (ask->levels[i] > 0 && ask->levels[i] <= ask->width) one_profile(climate, table, ask, i);
    }
}

WIDE static void wide_all_profiles(const upwell_climate *climate, const upwell_climatology *table,
                                   const upwell_climate_request *ask) {
    all_profiles(climate, table, ask);
}

void upwell_apply_climatology(const upwell_climate *climate, const upwell_climatology *table,
                              const upwell_climate_request *ask) {
    if (ask->wide) wide_all_profiles(climate, table, ask);
    else all_profiles(climate, table, ask);
}
