/* One rule that finds the flight among a sounding's rows, whatever their format.
 *
 * The rows are put in the order of their clock, and parted at the top. If they climb to it from the ground, that climb
 * is the flight, however long the descent. Otherwise the descent is, as for a dropsonde. Rows at rest on the ground
 * are dropped, but for the one next to the flight. Rows in no such order are a mere list, and are all kept.
 * The limits are upwell's own. */
#include "soundings.h"

#define ONE_WAY 3.0         /* a leg moves this many times further in its own direction than against it */
#define FROM_THE_GROUND 0.7 /* a climb starts at this share, at least, of the pressure at which the descent ends */
#define FEWEST_STEPS 0.1    /* and has this share of its steps: the jump out of an aircraft's cabin is no climb */
#define GLITCH 1.5          /* a pressure this many times off both its neighbours is no part of the path, */
#define CLOSE 1.02          /* if they are within this ratio of each other */
#define CLEARLY_NEARER 0.5  /* K by which the top must fit the descent better than the climb, to be left with it */
#define NEAR_GROUND 5.0     /* hPa, some 40 m: where a sonde may wait */
#define UNDER_WAY 20.0      /* hPa above the ground */
#define RESTING_SHARE 0.25  /* a sonde rests while it moves at under this share of its rate of climb, */
#define RESTING_STEP 0.25   /* and by under this many hPa a row */
#define FEWEST_WAITING 2    /* one repeat of the surface is usual in a report, and is no wait */
#define SETTLING_TIME 30.0  /* s within which a dropsonde's sensor has cooled from the cabin's warmth, */
#define SETTLING_RATE 0.3   /* K/s: faster than the air cools in a fall, */
#define CABIN_WARMTH 5.0    /* K: and by more than this */

static void reverse(int64_t *rows, int count) {
    for (int low = 0, high = count - 1; low < high; low++, high--) {
        int64_t held = rows[low];
        rows[low] = rows[high];
        rows[high] = held;
    }
}

/* 1 if the clock runs forwards from the first row to the last, -1 if backwards, and 0 if there is none. */
static int clock_direction(const double *clock, const int64_t *rows, int count) {
    if (!clock) return 0;
    int first = 0, last = count - 1;
    while (first < last && isnan(clock[rows[first]])) first++;
    while (last > first && isnan(clock[rows[last]])) last--;
    return (clock[rows[last]] > clock[rows[first]]) - (clock[rows[last]] < clock[rows[first]]);
}

static bool is_glitch(const double *pressure, const int64_t *rows, int count, int k) {
    if (k == 0 || k == count - 1) return false;
    double p = pressure[rows[k]], before = pressure[rows[k - 1]], after = pressure[rows[k + 1]];
    double low = lesser(before, after), high = greater(before, after);
    return high < CLOSE * low && (p > GLITCH * high || GLITCH * p < low);
}

typedef struct {
    double onwards, backwards, longest; /* hPa moved in the leg's direction, against it, and in its longest step */
    int advances, retreats;             /* steps beyond all before them, and steps against the direction */
} leg;

/* The path from row `first` to row `last`. `sign` is 1 for a descent and -1 for a climb. */
static leg follow(const double *pressure, const int64_t *rows, int count, int first, int last, double sign) {
    leg path = {0};
    double here = sign * pressure[rows[first]], furthest = here;
    for (int k = first + 1; k <= last; k++) {
        if (is_glitch(pressure, rows, count, k)) continue;
        double next = sign * pressure[rows[k]], step = next - here;
        path.onwards += greater(step, 0);
        path.backwards += greater(-step, 0);
        path.longest = greater(step, path.longest);
        path.advances += next > furthest;
        path.retreats += step < 0;
        furthest = greater(next, furthest);
        here = next;
    }
    return path;
}

static bool goes_one_way(leg path) { return path.onwards > ONE_WAY * path.backwards; }

/* One long step down starts a second list, such as the significant levels after the standard ones. */
static bool is_descent(leg path) {
    bool gradual = path.longest < path.onwards / 2 || path.advances > ONE_WAY * path.retreats + 1;
    return goes_one_way(path) && gradual;
}

/* The last row at rest before a climb: the corner at which pressure starts to fall at the rate of the climb. */
static int launch_row(const double *pressure, const int64_t *rows, int count) {
    double ground = pressure[rows[0]];
    int near = 0, away = 1;
    for (; away < count; away++) {
        if (is_glitch(pressure, rows, count, away)) continue;
        double p = pressure[rows[away]];
        if (p < ground - UNDER_WAY) break;
        ground = greater(p, ground);
        if (p > ground - NEAR_GROUND) near = away;
    }
    if (away == count) return 0;
    double rate = (pressure[rows[near]] - pressure[rows[away]]) / (away - near);
    double resting = lesser(RESTING_SHARE * rate, RESTING_STEP);
    int launch = 0;
    for (int k = 1; k <= near; k++)
        if (pressure[rows[launch]] - pressure[rows[k]] <= resting * (k - launch)) launch = k;
    return launch;
}

/* Drop the rows before the launch, but for a surface that the report marks. */
static void drop_waiting(const upwell_reports *reports, int64_t *rows, flight *found) {
    int launch = launch_row(reports->pressure, rows, found->count), kept = 0;
    if (launch < FEWEST_WAITING) return;
    for (int k = 0; k < launch && !kept && reports->is_surface; k++)
        if (reports->is_surface[rows[k]]) rows[kept++] = rows[k];
    memmove(rows + kept, rows + launch, (found->count - launch) * sizeof *rows);
    found->count += kept - launch;
    found->grounded = true;
}

/* Whether a row of a descent, not its last, comes before the clock's zero, or lies well under the next one, as the
 * aircraft's own measurement may. */
static bool is_aboard(const upwell_reports *reports, const int64_t *rows, int k) {
    const double *clock = reports->elapsed_time, *pressure = reports->pressure;
    return (clock[rows[k]] < 0 && clock[rows[0]] > 0) || pressure[rows[k]] > CLOSE * pressure[rows[k - 1]];
}

/* Drop the rows at the top of a descent that come before the release, or while the sensor still cools. */
static void drop_release(const upwell_reports *reports, const int64_t *rows, flight *found) {
    const double *clock = reports->elapsed_time, *t = reports->temperature;
    int first = found->count - 1;
    while (first > 0 && is_aboard(reports, rows, first)) first--;
    int settled = first;
    for (int k = first - 1; k > 0 && clock[rows[k]] - clock[rows[first]] <= SETTLING_TIME; k--) {
        double cooling = t[rows[settled]] - t[rows[k]], seconds = clock[rows[k]] - clock[rows[settled]];
        if (cooling > SETTLING_RATE * seconds && !is_aboard(reports, rows, k)) settled = k;
    }
    found->count = 1 + (t[rows[first]] - t[rows[settled]] > CABIN_WARMTH ? settled : first);
}

/* A merge sort by falling pressure. Equal pressures keep their order. */
static void sort_rows(const double *pressure, int64_t *rows, int count, int64_t *scratch) {
    if (count < 2) return;
    int half = count / 2;
    sort_rows(pressure, rows, half, scratch);
    sort_rows(pressure, rows + half, count - half, scratch);
    if (pressure[rows[half - 1]] >= pressure[rows[half]]) return;
    memcpy(scratch, rows, half * sizeof *rows);
    for (int left = 0, right = half, k = 0; left < half; k++)
        rows[k] = right < count && pressure[rows[right]] > pressure[scratch[left]] ? rows[right++] : scratch[left++];
}

static bool never_rises(const double *pressure, const int64_t *rows, int count) {
    bool rises = false;
    for (int k = 1; k < count; k++) rises |= pressure[rows[k]] > pressure[rows[k - 1]];
    return !rises;
}

/* How far, in K, the temperature of row k is from the line through the next two rows in the direction `step`. */
static double misfit(const upwell_reports *reports, const int64_t *rows, int k, int step) {
    const double *p = reports->pressure, *t = reports->temperature;
    int64_t own = rows[k], near = rows[k + step], far = rows[k + 2 * step];
    double slope = p[near] == p[far] ? 0 : (t[near] - t[far]) / log(p[near] / p[far]);
    return fabs(t[own] - t[near] - slope * log(p[own] / p[near]));
}

/* The last row of a climb that a descent follows. The row at the top may be the descent's first. */
static int end_of_climb(const upwell_reports *reports, const int64_t *rows, int count, int top) {
    while (top > 0 && reports->pressure[rows[top - 1]] == reports->pressure[rows[top]]) top--;
    if (top < 2 || top + 2 >= count) return top;
    return misfit(reports, rows, top, -1) > misfit(reports, rows, top, 1) + CLEARLY_NEARER ? top - 1 : top;
}

/* Keep the leg that is the flight, from the ground up. Returns false if the rows are a mere list. */
static bool choose_leg(const upwell_reports *reports, int64_t *rows, flight *found) {
    const double *pressure = reports->pressure;
    int count = found->count, top = 0;
    for (int k = 1; k < count; k++)
        if (pressure[rows[k]] <= pressure[rows[top]] && !is_glitch(pressure, rows, count, k)) top = k;
    leg up = follow(pressure, rows, count, 0, top, -1), down = follow(pressure, rows, count, top, count - 1, 1);
    if (!is_descent(down)) return goes_one_way(up);
    bool from_the_ground = pressure[rows[0]] > FROM_THE_GROUND * pressure[rows[count - 1]];
    if (from_the_ground && up.advances > FEWEST_STEPS * down.advances) {
        if (goes_one_way(up)) found->count = end_of_climb(reports, rows, count, top) + 1;
        return goes_one_way(up);
    }
    reverse(rows, count);
    found->count = count - top;
    found->descends = true;
    return true;
}

/* `rows`, one or more, come in the report's order and have finite pressures. They go out from the ground up. */
flight upwell_find_flight(const upwell_reports *reports, int64_t *rows, int count, int64_t *scratch) {
    flight found = {.count = count};
    int direction = clock_direction(reports->elapsed_time, rows, count);
    if (direction < 0) reverse(rows, count);
    bool in_order = never_rises(reports->pressure, rows, count);
    if (in_order || choose_leg(reports, rows, &found)) drop_waiting(reports, rows, &found);
    if (direction == 0) found.descends = false; /* a list from the top down */
    if (found.descends) drop_release(reports, rows, &found);
    if (!in_order) sort_rows(reports->pressure, rows, found.count, scratch);
    return found;
}
