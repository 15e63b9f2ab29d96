/* Seeded junk through the parser of fixed columns and through every stage of a sounding, for the sanitizers to watch.
 * Every array has exactly the size that its header asks for. */
#include <assert.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "plain_fixed_columns.h"
#include "plain_soundings.h"

static uint64_t state = 1;
static uint32_t below(uint32_t limit) {
    state = state * 6364136223846793005u + 1442695040888963407u;
    return (uint32_t)(state >> 33) % limit;
}
static double uniform(double low, double high) { return low + (high - low) * below(1000001) / 1e6; }

static void *held[64];
static int held_count;
static void *array(size_t count, size_t size) { return held[held_count++] = calloc(count, size); }
static void release(void) {
    while (held_count) free(held[--held_count]);
}

/* Returns the soundings that were read without a fault. */
static int fuzz_parser(int wide) {
    static const char *lines[] = {"#ABC 2020  12\n", "21 -9999 101320\n", " 3   105     -7\r\n", "\n", "  \n", "#"};
    char whole[20000];
    int64_t size = 0;
    for (int n = below(below(10) ? 12 : 900); n > 0; n--)
        size += sprintf(whole + size, "%s", lines[below(below(3) ? 3 : 6)]);
    for (int n = size ? below(6) : 0; n > 0; n--) whole[below(size)] = below(2) ? below(256) : "#\n -"[below(4)];
    int64_t first = below(4) || !size ? 0 : below(size);
    size -= first + (below(2) || first == size ? 0 : below(size - first));
    uint8_t *text = memcpy(array(size, 1), whole + first, size);
    int64_t room = below(5) ? size + 1 : below(8);
    upwell_line_format levels = {15, 3, {{2, 2, 1}, {8, 6, 0}, {15, 7, 100}}, {-9999, -8888}, room,
        array(3 * room, 8), wide};
    upwell_records found = {.capacity = room, .header_width = 13};
    found.records = array(room, sizeof(upwell_record));
    found.headers = array(room, 13);
    int sound = 0;
    for (int twice = 0; twice < 2; twice++) {
        upwell_records before = found;
        if (upwell_read_records(text, size, below(3) ? 0 : below(size + 1), &levels, &found))
            assert(found.count == before.count);
    }
    upwell_line_format headers = {13, 2, {{9, 4, 1}, {13, 8, 1}}, {0, 0}, found.count, array(2 * found.count, 8), wide};
    upwell_read_headers(&found, &headers);
    int64_t total = 0;
    for (int64_t n = 0; n < found.count; n++) {
        total += found.records[n].levels;
        sound += found.records[n].levels && found.records[n].unreadable_byte < 0;
    }
    assert(total == found.levels);
    release();
    return sound;
}

static double spoiled(double value, int one_in) {
    static const double junk[] = {NAN, NAN, INFINITY, -INFINITY, 0, -9999, 1e300, 1e-300, 0.011, 160, 335, 1100, 110};
    return below(one_in) ? value : junk[below(sizeof junk / sizeof *junk)];
}

static double *filled(int count, double first, double step) {
    double *values = array(count, sizeof *values);
    for (int k = 0; k < count; k++) values[k] = first + k * step;
    return values;
}

/* Returns whether the sounding was kept. */
static int fuzz_sounding(int wide) {
    enum { GRID = 12, COLUMNS = 7 };
    int rows = below(below(20) ? 40 : 400), one_in = 1 << (2 + below(9)), shape = below(4), stage = below(5);
    double *column[COLUMNS], noise = below(4) ? 0.5 : 12, depth = uniform(1, 11);
    for (int n = 0; n < COLUMNS; n++) column[n] = array(rows, sizeof(double));
    uint8_t *marks = array(rows, 1);
    for (int k = 0; k < rows; k++) {
        double share = (double)k / rows, along[] = {share, 1 - share, 1 - fabs(1 - 2.5 * share), uniform(0, 1)};
        double p = ceil(1e5 * exp(-depth * fmax(along[shape], 0))) / 100, t = 290 * pow(fmax(p, 200) / 1000, 0.19);
        double values[] = {p, t + uniform(-noise, noise), t - uniform(-2, 60),
            uniform(0, 100), 7e3 * log(1e3 / p), uniform(0, 1e-6), k};
        for (int n = 0; n < COLUMNS; n++) column[n][k] = spoiled(values[n], one_in);
        marks[k] = !below(100);
    }
    double *limits = filled(GRID * (UPWELL_ZONES + 1) * 2, 200, 0.5);
    upwell_climate climate = {GRID, -7, 1, filled(GRID * UPWELL_ZONES, 250, 0), limits};
    upwell_finding *found = array(1, sizeof *found);
    int64_t starts[] = {0, rows};
    double seconds = spoiled(1e9, 5), latitude = spoiled(uniform(-90, 90), 5),
        elevation = below(2) ? NAN : uniform(0, 900);
    double usual = 1000, lowest = 0;
    uint8_t yes_or_no = below(2), yes = 1;
    int32_t given = 0;
    upwell_screening job = {
        {starts, column[0], column[1], column[2], column[3], column[4], below(2) ? column[5] : NULL,
            below(2) ? column[6] : NULL,
         below(2) ? marks : NULL, below(4) ? NULL : marks, &seconds, &latitude, &elevation, &usual, &lowest,
             &yes_or_no, &given},
        {INFINITY, INFINITY, below(4), below(4) ? INFINITY : 8, 12, 3000, below(2) ? 1 : INFINITY, below(2), 16379},
        {231, 120, 1, filled(231, -21, 0.12)}, &climate, found, wide};
    double *y = filled(GRID, -7, 1.12), *pressure = array(GRID, sizeof(double)), *reanalysis = filled(3 * GRID, -9, 0);
    for (int j = 0; j < GRID; j++) {
        pressure[j] = exp(-y[j]);
        reanalysis[j] = j < 8 ? 240 : NAN;
    }
    int table = GRID * UPWELL_ZONES;
    upwell_background above = {GRID, y, pressure, filled(table, 230, 0), filled(table, -1, 0), filled(table, -12, 0),
                               filled(table, 1e-6, 0), filled(UPWELL_ZONES, 200, 0),
                                   below(3) ? NULL : reanalysis, &yes, 100};
    int64_t room = below(10) ? 3000 : below(50);
    upwell_ragged out = {room, array(room, 8), array(room, 8), array(room, 8),
        below(2) ? array(room, 8) : NULL, array(room, 8)};
    int kept = upwell_process_soundings(&job, &above, stage, 0, 1, &out) == 1 &&
        !(found->qc_flag & job.rules.rejecting);
    for (int k = 1; k < found->written_levels; k++)
        assert(out.pressure[k] < out.pressure[k - 1] && isfinite(out.temperature[k]));
    upwell_pad_levels(out.pressure, found, job.rules.rejecting, 1, found->written_levels + 1,
        array(found->written_levels + 1, 8));

    enum { YEARS = 3, LANES = 2 * UPWELL_GAS_LANES };
    double constant = 0.2;
    upwell_climatology gases = {9, LANES, array(table * LANES, 4), YEARS, 2000, 0.5, 2000.5, 4.5,
        array(YEARS * LANES, 4), 1, &constant};
    void *gas[10];
    int single = below(2), used = rows;
    for (int n = 0; n < 10; n++) gas[n] = array(rows, single ? 4 : 8);
    upwell_climate_request request = {1, rows, single, wide, &used, column[0], &seconds, &latitude, column[1],
        &yes, gas};
    upwell_apply_climatology(&climate, &gases, &request);
    release();
    return kept;
}

/* The argument says whether AVX2 may be used. */
int main(int count, char **arguments) {
    int wide = count > 1 && atoi(arguments[1]), read = 0, kept = 0;
    for (int round = 0; round < 4000; round++) {
        read += fuzz_parser(wide && round % 2);
        kept += fuzz_sounding(wide && round % 2);
    }
    printf("%d %d\n", read, kept);
    return 0;
}
