/* Clear-sky transfer through the layers for one tile of wavenumbers, with a source that is linear in optical depth.
 * Both engines use it. It runs in short passes over arrays that stay in the first-level cache, which lets the
 * processor overlap many exponentials. */

#define TILE UPWELL_TILE
#define CUBIC_SPAN 26.0f /* cm-1 across which a cubic gives the Planck function to 3e-6 at 200 K, which is 1e-4 K */
#define EACH_VECTOR(j) for (int j = 0; j < TILE; j += LANES)

/* Every array is [layer or level][TILE]. */
typedef struct {
    float *planck;   /* at the levels, and then at the skin, over c1 nu^3 */
    float *absorbed; /* 1 - exp(-depth) */
    float *tilt;     /* the share of the change in source across a layer that is seen from outside it */
    float *to_space, *above; /* at the levels: transmittance, and radiance emitted above */
    float *downward; /* one row: the radiance that reaches the surface */
} tile_rows;

static tile_rows take_tile_rows(scratch *space, int levels) {
    size_t n = (size_t)(levels + 1 + LANES) * TILE;
    return (tile_rows){take_floats(space, n), take_floats(space, n), take_floats(space, n),
                       take_floats(space, n), take_floats(space, n), take_floats(space, TILE)};
}

/* What `planck_pass` takes in place of a temperature. */
INLINE float planck_rate(double temperature) { return (float)(C2 * 1.4426950408889634 / temperature); }

INLINE void planck_pass(const float *wavenumber, const float *rate, int count, float *planck) {
    vec nu[TILE / LANES];
    EACH_VECTOR(j) nu[j / LANES] = AT(wavenumber + j);
#pragma GCC unroll 4
    for (int i = 0; i < count; i++) EACH_VECTOR(j)
        AT(planck + i * TILE + j) = quotient(all(1), exp2_less_one(nu[j / LANES] * rate[i]));
}

/* Across a narrow tile the function is its Taylor series of this degree, 1 or 3, so a level needs one exponential.
 * `rate` has LANES spare items. */
INLINE void narrow_planck_pass(int degree, const float *wavenumber, const float *rate, int count, float *planck) {
    float middle = 0.5f * (wavenumber[0] + wavenumber[TILE - 1]);
    vec offset[TILE / LANES];
    EACH_VECTOR(j) offset[j / LANES] = AT(wavenumber + j) - middle;
    for (int first = 0; first < count; first += LANES) {
        vec scale, rest = exp2_parts(AT(rate + first) * middle, &scale);
        vec value = 1 / (scale * rest + (scale - 1)), growth = value + value * value, r = -LN_2 * AT(rate + first);
        float series[4][LANES];
        AT(series[0]) = value;
        AT(series[1]) = r * growth;
        AT(series[2]) = r * r * growth * (0.5f + value);
        AT(series[3]) = r * r * r * growth * (1.0f / 6 + growth);
        __asm__("" : "+m"(series)); /* a broadcast from memory is cheaper than one from a lane */
        for (int i = 0; i < LANES; i++) EACH_VECTOR(j) {
            vec sum = all(series[degree][i]);
            for (int k = degree - 1; k >= 0; k--) sum = series[k][i] + sum * offset[j / LANES];
            AT(planck + (first + i) * TILE + j) = sum;
        }
    }
}

/* The least depth a layer is given, so that it can be divided by. */
#define LEAST_DEPTH 1e-20f

INLINE void absorption_pass(float *depth, int layers, float *absorbed) {
#pragma GCC unroll 4
    for (int i = 0; i < layers * TILE; i += LANES) {
        vec positive = AT(depth + i) = larger(AT(depth + i), all(LEAST_DEPTH));
        AT(absorbed + i) = absorptance(positive);
    }
}

/* From space down to the surface, gathering both the radiance that leaves the top and the radiance that goes down.
 * Unless told to `keep` them all, it fills only the rows of the surface, and `above` at the marks. */
INLINE void downward_pass(int keep, const tile_rows *rows, const float *depth, int layers, const int32_t *marks) {
    const tile_rows r = *rows;
    int higher = marks[0] < marks[1], stops[3] = {marks[higher], marks[!higher], 0};
    vec to_space[TILE / LANES], above[TILE / LANES], downward[TILE / LANES];
    EACH_VECTOR(j) {
        int at = layers * TILE + j, v = j / LANES;
        AT(r.to_space + at) = to_space[v] = all(1);
        AT(r.above + at) = above[v] = downward[v] = all(0);
    }
    for (int stop = 0, layer = layers - 1; stop < 3; stop++) {
        for (; layer >= stops[stop]; layer--) EACH_VECTOR(j) {
            int at = layer * TILE + j, v = j / LANES;
            vec lower = AT(r.planck + at), upper = AT(r.planck + at + TILE), absorbed = AT(r.absorbed + at);
            vec passed = 1 - absorbed, share = quotient(absorbed, AT(depth + at)) - passed, tilt = (lower - upper) * share;
            above[v] += to_space[v] * (upper * absorbed + tilt);
            downward[v] = downward[v] * passed + (lower * absorbed - tilt);
            to_space[v] -= to_space[v] * absorbed;
            if (keep) AT(r.tilt + at) = share, AT(r.to_space + at) = to_space[v];
        }
        EACH_VECTOR(j) AT(r.above + stops[stop] * TILE + j) = above[j / LANES];
    }
    EACH_VECTOR(j) {
        int v = j / LANES;
        AT(r.downward + j) = downward[v], AT(r.to_space + j) = to_space[v];
    }
}

/* `depth` is along the path, [layer][TILE]; it is raised to LEAST_DEPTH. The wavenumbers rise. `rate` holds the levels and then the skin.
 * terms: [UPWELL_TERMS][term_stride]. */
INLINE void transfer_tile(int keep, const tile_rows *rows, float *depth, int layers, const float *wavenumber,
                          const float *emissivity, const float *rate, const int32_t *marks, float *terms, size_t term_stride) {
    float span = wavenumber[TILE - 1] - wavenumber[0];
    if (span > 0 && span < 2e-5f * wavenumber[0]) narrow_planck_pass(1, wavenumber, rate, layers + 2, rows->planck);
    else if (span > 0 && span < CUBIC_SPAN && span < 0.04f * wavenumber[0])
        narrow_planck_pass(3, wavenumber, rate, layers + 2, rows->planck);
    else planck_pass(wavenumber, rate, layers + 2, rows->planck);
    absorption_pass(depth, layers, rows->absorbed);
    if (keep) downward_pass(1, rows, depth, layers, marks);
    else downward_pass(0, rows, depth, layers, marks);
    EACH_VECTOR(j) {
        vec nu = AT(wavenumber + j), scale = (float)C1 * nu * nu * nu, sky = AT(rows->downward + j);
        vec leaving = sky + AT(emissivity + j) * (AT(rows->planck + (layers + 1) * TILE + j) - sky);
        AT(terms + UPWELL_RADIANCE * term_stride + j) = scale * (AT(rows->above + j) + AT(rows->to_space + j) * leaving);
        AT(terms + UPWELL_TRANSMITTANCE * term_stride + j) = AT(rows->to_space + j);
        AT(terms + UPWELL_PATH * term_stride + j) = scale * AT(rows->above + j);
        AT(terms + UPWELL_SKY * term_stride + j) = scale * sky;
        AT(terms + UPWELL_ABOVE_FIRST * term_stride + j) = scale * AT(rows->above + marks[0] * TILE + j);
        AT(terms + UPWELL_ABOVE_SECOND * term_stride + j) = scale * AT(rows->above + marks[1] * TILE + j);
    }
}

static int transfer_kernel(int count, const float *wavenumber, const float *emissivity, int layers, const float *depth,
                           int64_t stride, const float *slant, const float *temperature, float skin,
                           const int32_t *marks, float *terms, float *to_space) {
    scratch space = open_scratch();
    tile_rows rows = take_tile_rows(&space, layers + 1);
    float *rate = take_floats(&space, (size_t)layers + 2 + LANES), *along = take_floats(&space, ((size_t)layers + 2) * TILE);
    if (space.failed) return close_scratch(&space);
    for (int level = 0; level <= layers; level++) rate[level] = planck_rate(temperature[level]);
    rate[layers + 1] = planck_rate(skin);

    for (int first = 0; first < count; first += TILE) {
        int ahead = first + 2 * TILE < count ? 2 * TILE : 0;
        for (int layer = 0; layer < layers; layer++) {
            const float *from = depth + layer * stride + first;
            __builtin_prefetch(from + ahead);
            EACH_VECTOR(j) AT(along + layer * TILE + j) = AT(from + j) * slant[layer];
        }
        transfer_tile(to_space != NULL, &rows, along, layers, wavenumber + first, emissivity + first, rate, marks,
                      terms + first, (size_t)count);
        for (int level = 0; to_space && level <= layers; level++)
            memcpy(to_space + (size_t)level * count + first, rows.to_space + level * TILE, TILE * sizeof(float));
    }
    return close_scratch(&space);
}
