/* The checks of profiles, and what fills their gaps. Every comparison is written so that NaN fails it. */
#include "plain_scenes.h"

#include <math.h>
#include <stddef.h>

#define LEAST_PRESSURE_AT_SURFACE 1e-4
#define LEAST_STEP 0.99 /* an added level's pressure over that of the top, at most */

static double *gas_row(const scene_batch *batch, int gas, int profile) {
    return batch->gas + ((size_t)gas * batch->count + profile) * batch->width;
}

static double *number(const scene_batch *batch, int which, int profile) {
    return batch->numbers + (size_t)which * batch->count + profile;
}

/* These loops select between doubles and never leave early, which lets the compiler vectorise them. */
static int all_within(const double *values, int count, double lowest, double highest) {
    double within = 1;
    for (int k = 0; k < count; k++) within = (values[k] >= lowest) & (values[k] <= highest) ? within : 0;
    return within != 0;
}

static int never_rises(const double *values, int count) {
    double never = 1;
    for (int k = 1; k < count; k++) never = values[k] <= values[k - 1] ? never : 0;
    return never != 0;
}

static int any_outside(const double *values, int count, double lowest, double highest) {
    for (int k = 0; k < count; k++)
        if (values[k] < lowest || values[k] > highest) return 1;
    return 0;
}

static int pressure_fault(const scene_rules *rules, const double *p, int levels) {
    if (levels < 2) return SCENE_FEW_LEVELS;
    double surface = p[0], top = p[levels - 1];
    if (never_rises(p, levels) && top < surface && top >= 0 && surface <= rules->most_pressure)
        return surface < LEAST_PRESSURE_AT_SURFACE ? SCENE_NOT_FALLING : SCENE_SOUND;
    int known = 0, falls = 0;
    for (int k = 0; k < levels; k++) known += !isnan(p[k]);
    for (int k = 1; k < levels; k++) falls += p[k] < p[k - 1];
    if (known < levels) return known < 2 ? SCENE_FEW_LEVELS : SCENE_GAP;
    if (!falls && p[0] < p[1]) return SCENE_TOP_DOWN;
    return any_outside(p, levels, 0, rules->most_pressure) ? SCENE_BAD_PRESSURE : SCENE_NOT_FALLING;
}

/* A gas with more than air can hold becomes one hole, which the climatology fills. Water has no such way out. */
static int gas_fault(const scene_batch *batch, int profile, int levels, int32_t *findings) {
    for (int gas = 0; gas < batch->gas_count; gas++) {
        double *x = gas_row(batch, gas, profile);
        if (all_within(x, levels, 0, batch->possible[gas])) continue;
        if (gas == 0 || any_outside(x, levels, 0, 1)) return SCENE_BAD_GAS + gas;
        *findings |= SCENE_HOLES;
        if (!any_outside(x, levels, 0, batch->possible[gas])) continue;
        *findings |= SCENE_GAS_REPLACED;
        for (int k = 0; k < levels; k++) x[k] = NAN;
    }
    return SCENE_SOUND;
}

static int take_default(double *value, double usual, int finding) {
    if (!isnan(*value)) return 0;
    *value = usual;
    return finding;
}

static int take_defaults(const scene_rules *rules, const scene_batch *batch, int profile) {
    double *angle = number(batch, SCENE_ZENITH_ANGLE, profile), air = batch->temperature[(size_t)profile * batch->width];
    int findings = take_default(angle, 0, SCENE_NO_ZENITH_ANGLE);
    *angle = fabs(*angle);
    findings |= take_default(number(batch, SCENE_SURFACE_TEMPERATURE, profile), air, SCENE_NO_SURFACE_TEMPERATURE);
    findings |= take_default(number(batch, SCENE_WIND_SPEED, profile), rules->default_wind_speed, SCENE_NO_WIND_SPEED);
    take_default(number(batch, SCENE_ELEVATION, profile), 0, 0);
    if (batch->emissivity_count == 1 && isnan(batch->emissivity[profile])) {
        batch->emissivity[profile] = 1;
        findings |= SCENE_NO_EMISSIVITY;
    }
    return findings;
}

static int surface_fault(const scene_rules *rules, const scene_batch *batch, int profile) {
    for (int which = 0; which < SCENE_NUMBERS; which++)
        if (any_outside(number(batch, which, profile), 1, rules->lowest[which], rules->highest[which]))
            return SCENE_BAD_NUMBER + which;
    const float *emissivity = batch->emissivity + (size_t)profile * batch->emissivity_count;
    for (int k = 0; k < batch->emissivity_count; k++)
        if (!(emissivity[k] >= 0 && emissivity[k] <= 1)) return SCENE_BAD_EMISSIVITY;
    return SCENE_SOUND;
}

static int first_fault(const scene_rules *rules, const scene_batch *batch, int profile, int levels, int32_t *findings) {
    size_t row = (size_t)profile * batch->width;
    int fault = pressure_fault(rules, batch->pressure + row, levels);
    if (fault) return fault;
    if (!all_within(batch->temperature + row, levels, rules->coldest, rules->warmest)) return SCENE_BAD_TEMPERATURE;
    fault = gas_fault(batch, profile, levels, findings);
    return fault ? fault : surface_fault(rules, batch, profile);
}

static int is_supersaturated(const scene_rules *rules, const double *p, const double *t, const double *water, int levels) {
    int found = 0;
    for (int k = 0; k < levels; k++) found |= water[k] * p[k] > rules->most_vapour[(int)(t[k] - rules->coldest)];
    return found;
}

/* The last level at or below a pressure; the surface if that is NaN. */
static int last_below(const double *p, int levels, double pressure) {
    if (!(p[0] >= pressure * (1 - 1e-6))) return 0;
    int level = levels - 1;
    while (p[level] < pressure * (1 - 1e-6)) level--;
    return level;
}

/* Returns the number of levels with those added, or 0 if the row has no room for them. */
static int add_levels(const scene_rules *rules, double *p, int levels, int width) {
    double top = p[levels - 1];
    for (int k = 0; k < rules->above_count; k++) {
        if (rules->above[k] > top * LEAST_STEP) continue;
        if (levels == width) return 0;
        p[levels++] = rules->above[k];
    }
    return levels;
}

static int check_profile(const scene_rules *rules, const scene_batch *batch, int profile) {
    size_t row = (size_t)profile * batch->width;
    double *p = batch->pressure + row;
    int given = batch->given_width, levels = 0;
    while (given > 0 && isnan(p[given - 1])) given--;

    int32_t findings = take_defaults(rules, batch, profile);
    int skipped = (batch->flags[profile] & rules->rejected) != 0;
    int fault = batch->fault[profile] = skipped ? SCENE_SOUND : first_fault(rules, batch, profile, given, &findings);
    if (skipped || fault) {
        findings = skipped ? SCENE_SKIPPED : SCENE_FAULTY;
        given = 0;
    } else {
        levels = given;
        if (is_supersaturated(rules, p, batch->temperature + row, gas_row(batch, 0, profile), given))
            findings |= SCENE_SUPERSATURATED;
        if (p[given - 1] > batch->lowest_top) {
            findings |= SCENE_SLAB;
        } else if (p[given - 1] > batch->highest_top) {
            levels = add_levels(rules, p, given, batch->width);
            findings |= levels ? SCENE_LOW_TOP : SCENE_NEEDS_ROOM;
        }
    }
    for (int k = 0; k < 2; k++) {
        double measured = *number(batch, SCENE_TEMPERATURE_TOP_PRESSURE + k, profile);
        batch->marks[2 * (size_t)profile + k] = given ? last_below(p, given, measured) : 0;
    }
    batch->top_pressure[profile] = given ? p[given - 1] : NAN;
    for (int k = levels; k < batch->width; k++) p[k] = NAN;
    batch->levels[profile] = levels;
    batch->given_levels[profile] = given;
    return batch->findings[profile] = findings;
}

int scene_check(const scene_rules *rules, const scene_batch *batch) {
    int findings = 0;
    for (int profile = 0; profile < batch->count; profile++) findings |= check_profile(rules, batch, profile);
    return findings;
}

/* The share of the top's departure from the climatology that is left at a lower pressure. */
static double share_left(const scene_rules *rules, const scene_batch *batch, int gas, double top, double pressure) {
    double fade = gas < 0 ? rules->temperature_fade : batch->fade[gas];
    if (isinf(fade)) return 1;
    double rise = log(top / pressure);
    if (gas == 0) /* from a top in the troposphere, water falls as a power of pressure up to the tropopause */
        return fmax(1 - rise / (top > rules->tropopause ? fmax(log(top / rules->tropopause), fade) : fade), 0);
    double left = fmax(1 - rise / fade, 0);
    return left * left;
}

static void fill_holes(const scene_batch *batch, int profile, int gas, const float *usual) {
    double *x = gas_row(batch, gas, profile);
    const double *water = gas_row(batch, 0, profile);
    for (int k = 0; k < batch->given_levels[profile]; k++)
        if (isnan(x[k])) x[k] = usual[k] * (1 - water[k]);
}

static void continue_gas(const scene_rules *rules, const scene_batch *batch, int profile, int gas, const float *usual) {
    const double *p = batch->pressure + (size_t)profile * batch->width;
    double *x = gas_row(batch, gas, profile);
    int top = batch->given_levels[profile] - 1;
    for (int k = top + 1; k < batch->levels[profile]; k++) {
        double share = share_left(rules, batch, gas, p[top], p[k]);
        if (share == 0) x[k] = usual[k];
        else if (usual[top] > 0) x[k] = fmin(usual[k] * pow(x[top] / usual[top], share), batch->possible[gas]);
        else x[k] = x[top];
    }
}

static void continue_temperature(const scene_rules *rules, const scene_batch *batch, int profile, const float *usual) {
    const double *p = batch->pressure + (size_t)profile * batch->width;
    double *t = batch->temperature + (size_t)profile * batch->width;
    int top = batch->given_levels[profile] - 1;
    for (int k = top + 1; k < batch->levels[profile]; k++) {
        double continued = usual[k] + (t[top] - usual[top]) * share_left(rules, batch, -1, p[top], p[k]);
        t[k] = fmin(fmax(continued, rules->coldest), rules->warmest);
    }
}

void scene_fill(const scene_rules *rules, const scene_batch *batch, const float *usual) {
    size_t size = (size_t)batch->count * batch->width;
    for (int profile = 0; profile < batch->count; profile++) {
        const float *temperature = usual + (size_t)profile * batch->width, *gases = temperature + size;
        if (batch->findings[profile] & SCENE_HOLES)
            for (int gas = 1; gas < batch->gas_count; gas++) fill_holes(batch, profile, gas, gases + gas * size);
        if (batch->findings[profile] & SCENE_LOW_TOP) {
            for (int gas = 0; gas < batch->gas_count; gas++) continue_gas(rules, batch, profile, gas, gases + gas * size);
            continue_temperature(rules, batch, profile, temperature);
        }
    }
}

void scene_top_shares(const scene_rules *rules, const scene_batch *batch, int gas, float *share) {
    for (int profile = 0; profile < batch->count; profile++) {
        size_t row = (size_t)profile * batch->width;
        const double *p = batch->pressure + row;
        int given = batch->given_levels[profile];
        for (int k = 0; k < batch->width; k++) {
            int added = k >= given && k < batch->levels[profile];
            share[row + k] = added ? (float)share_left(rules, batch, gas, p[given - 1], p[k]) : 0;
        }
    }
}
