/* Each sounding through all its steps in turn, so that its levels stay in the first cache. */
#include "soundings.h"

enum { LEVEL_ARRAYS = 5, MOST_ROWS = 10000000 }; /* with more rows than that in a sounding, counts would overflow */

typedef struct {
    levels clean, whole, fine;
    int64_t *source, *indices;
    double *scratch[THINNING_SCRATCH];
    void *memory;
} workspace;

/* The next array of a block. Odd lengths keep arrays from falling on the same lines of the cache. */
static void *take(double **next, size_t length) {
    double *start = *next;
    *next += length;
    return start;
}

static levels take_levels(double **next, size_t length, bool ozone) {
    levels air = {0};
    air.p = take(next, length);
    air.y = take(next, length);
    air.t = take(next, length);
    air.h2o = take(next, length);
    air.o3 = ozone ? take(next, length) : NULL;
    return air;
}

/* Room for the most levels that a sounding of `rows` can come to. Little of it is ever touched. */
static bool allocate(workspace *work, size_t rows, int stage, const upwell_background *above, bool ozone) {
    size_t clean = (rows + 1) | 1, whole = 0, fine = 0;
    if (stage >= UPWELL_EXTENDED) whole = (MOST_HUMIDITY_PIECES * clean + MOST_DEPTH_PIECES + above->size) | 1;
    if (stage >= UPWELL_SPLIT) fine = (MOST_RADIANCE_PIECES * whole) | 1;
    size_t longest = fine > whole ? fine : whole, indices = longest > clean ? longest : clean;
    size_t total = LEVEL_ARRAYS * (clean + whole + fine) + clean + indices + THINNING_SCRATCH * longest;
    double *next = work->memory = rows <= MOST_ROWS ? malloc(total * sizeof(double)) : NULL;
    if (!next) return false;
    work->clean = take_levels(&next, clean, ozone);
    work->whole = take_levels(&next, whole, ozone);
    work->fine = take_levels(&next, fine, ozone);
    work->source = take(&next, clean);
    work->indices = take(&next, indices);
    for (int n = 0; n < THINNING_SCRATCH; n++) work->scratch[n] = take(&next, longest);
    return true;
}

/* The levels of sounding i at a stage, or NULL if it has none. It is the n-th of this call. */
static const levels *process(const upwell_screening *job, const upwell_background *above, int stage, int64_t i,
                             int64_t n, workspace *work) {
    zone_blend zones = upwell_blend_zones(job->reports.seconds[i], job->reports.latitude[i]);
    upwell_screen(job, i, &zones, &work->clean, work->source, work->indices);
    if (stage <= UPWELL_CLEANED) return stage == UPWELL_CLEANED ? &work->clean : NULL;

    upwell_finding *found = job->findings + i;
    if (found->qc_flag & job->rules.rejecting) return NULL;
    if (above->reanalysis && !above->covered[n]) {
        found->qc_flag = UPWELL_FLAG_NO_REANALYSIS;
        return NULL;
    }
    const double *reanalysis = above->reanalysis ? above->reanalysis + n * 3 * above->size : NULL;
    upwell_extend(&work->clean, found, above, reanalysis, &zones, &job->saturation, work->scratch, &work->whole);
    if (stage == UPWELL_EXTENDED) return &work->whole;

    double ceiling = lesser(found->temperature_top_pressure, above->known_top);
    upwell_choose_levels(&work->whole, ceiling, stage == UPWELL_THINNED, job->wide, work->scratch, work->indices,
                         &work->fine);
    return &work->fine;
}

int64_t upwell_process_soundings(const upwell_screening *job, const upwell_background *above, int stage, int64_t first,
                                 int64_t stop, const upwell_ragged *out) {
    const int64_t *starts = job->reports.starts;
    int64_t rows = 0, written = 0, i;
    for (i = first; i < stop; i++) rows = starts[i + 1] - starts[i] > rows ? starts[i + 1] - starts[i] : rows;
    workspace work;
    /* Ozone is screened wherever it is reported, so that a sounding's flags do not depend on the stage. */
    if (!allocate(&work, (size_t)rows, stage, above, out->o3 || job->reports.o3)) return -1;
    if (!out->o3) work.whole.o3 = work.fine.o3 = NULL;
    for (i = first; i < stop; i++) {
        const levels *air = process(job, above, stage, i, i - first, &work);
        if (!air) continue;
        if (written + air->count > out->capacity) break;
        memcpy(out->pressure + written, air->p, air->count * sizeof(double));
        memcpy(out->temperature + written, air->t, air->count * sizeof(double));
        upwell_exp_all(air->h2o, out->h2o + written, air->count, job->wide);
        if (out->o3) upwell_exp_all(air->o3, out->o3 + written, air->count, job->wide);
        if (out->source && stage == UPWELL_CLEANED)
            memcpy(out->source + written, work.source, air->count * sizeof(int64_t));
        written += job->findings[i].written_levels = air->count;
    }
    free(work.memory);
    return i;
}

void upwell_pad_levels(const double *values, const upwell_finding *findings, int32_t rejecting, int64_t count,
                       int64_t width, double *out) {
    for (int64_t i = 0; i < count; i++, out += width) {
        int64_t used = findings[i].qc_flag & rejecting ? 0 : findings[i].written_levels;
        memcpy(out, values, used * sizeof(double));
        for (int64_t k = used; k < width; k++) out[k] = NAN;
        values += findings[i].written_levels;
    }
}
