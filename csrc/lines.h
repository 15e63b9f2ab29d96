/* The sum of Voigt lines, on a stack of grids, each 4 times coarser than the one below.
 *
 * Let g[k] be a line with everything within 8 steps of grid k replaced by a polynomial that joins the wing with
 * three continuous derivatives. Grid k can hold g[k]. The difference g[k] - g[k + 1] vanishes beyond 32 steps, so a
 * line costs 64 points on each grid from the one that resolves its core up to the coarsest, which takes the rest
 * of the wing. Cubic interpolation then adds each grid to the next finer one. The error is below 0.1 % of the value.
 *
 * First-order line mixing multiplies a line by 1 + tilt x, with x the distance from its centre. That leaves each
 * piece as smooth and as short as it was, so every piece is multiplied alike. */

#define CUTOFF 25.0f /* cm-1 */
#define REACH 32     /* steps of its own grid within which a piece lives */
#define PAD 96       /* spare points at each end of a grid, so that no piece needs clipping */
#define MAX_DEPTH 10
#define BATCH 128    /* lines prepared together */

typedef struct {
    int depth, count[MAX_DEPTH + 1];
    float *values[MAX_DEPTH + 1], step[MAX_DEPTH + 1], per_step[MAX_DEPTH + 1];
} grid_stack;

/* The polynomial that continues 1 / (x2 + width2) inside `radius2`, by its Taylor series in x2. */
INLINE vec flattened(vec x2, float radius2, float at_radius) {
    vec t = larger(radius2 - x2, all(0)) * at_radius;
    return (1 + t) * (1 + t * t);
}

/* g[k] at x2, in steps of grid k. */
INLINE vec smoothed_wing(vec x2, float width2, float at_radius) {
    return rough_quotient(flattened(x2, 64, at_radius), larger(x2, all(64)) + width2);
}

/* A piece starts at this whole vector, and takes PIECE_VECTORS of them. */
enum { PIECE_VECTORS = 2 * REACH / LANES + 1 };
INLINE int piece_start(double place) { return ((int)(place + 2 * PAD) - 2 * PAD - REACH + 1) & -LANES; }

/* g[k + 1] in steps of grid k, where t = (REACH^2 - x2) `outer` is positive. */
INLINE vec next_wing(vec t, float outer) { return (outer + outer * t) * (1 + t * t); }

/* Add g[k] - g[k + 1]. The loop is unrolled, so each vector does only what its distance from the centre needs. */
INLINE void add_wing(int mixed, float *values, double place, float height, float width2, float tilt) {
    int first = piece_start(place);
    float inner = 1 / (64 + width2), outer = 1 / (REACH * REACH + width2);
    vec start = COUNTING + (float)(first - place);
#pragma GCC unroll 17
    for (int v = 0; v < PIECE_VECTORS; v++) {
        vec x = start + (float)(v * LANES), x2 = x * x, t = REACH * REACH * outer - outer * x2;
        if (v == 0 || v == PIECE_VECTORS - 1) t = larger(t, all(0));
        int is_central = v * LANES > REACH - 8 - LANES && v * LANES < REACH + 7 + LANES;
        vec shape = is_central ? smoothed_wing(x2, width2, inner) - next_wing(t, outer)
                               : rough_quotient((t * t) * (t * t), x2 + width2);
        AT(values + first + v * LANES) += (mixed ? height + height * tilt * x : all(height)) * shape;
    }
}

/* Add the Voigt profile less g[k + 1]. `narrow` says that the Doppler width is not small beside the Lorentz one. */
INLINE void add_core(int narrow, float *values, double place, float height, float gamma, float sigma, float width2,
                     float tilt) {
    int first = piece_start(place);
    float gamma2 = gamma * gamma, sigma2 = sigma * sigma, outer = 1 / (REACH * REACH + width2);
    float inner2 = 25 * sigma2 - gamma2, near = narrow && inner2 > 0 ? sqrtf(inner2) + 0.5f * (LANES - 1) : -1;
    float per_sigma = 1 / sigma, scale = 1.77245385f * per_sigma / gamma;
    float middle = (float)(first - place) + 0.5f * (LANES - 1), far = 10 * sigma + 0.5f * (LANES - 1);
    vec x = COUNTING + (float)(first - place);
    for (int v = 0; v < PIECE_VECTORS; v++, x += LANES, middle += LANES) {
        vec x2 = x * x, t = REACH * REACH * outer - outer * x2, shape;
        if (!narrow || fabsf(middle) > far) shape = lorentz_pair(x2, gamma2, 0.5f * sigma2);
        else if (fabsf(middle) < near) shape = scale * faddeeva_real(x * per_sigma, gamma * per_sigma);
        else shape = lorentz_quartet(x2, gamma2, sigma2);
        AT(values + first + v * LANES) += (height + height * tilt * x) * (vec)((t > 0) & (mask)(shape - next_wing(t, outer)));
    }
}

/* A batch of lines in one layer. `offset` is from the grid's start, and `area` is the integrated optical depth. */
typedef struct {
    int count;
    float lowest, highest; /* of the offsets, which the pressure shifts leave a little out of order */
    float offset[BATCH], area[BATCH], gamma[BATCH], sigma[BATCH];
    float wing[BATCH], width2[BATCH]; /* far out, a line is wing / (x^2 + width2) */
    float tilt[BATCH];                /* Y p / gamma, cm; 0 without mixing */
} line_batch;

/* About what the piece of line `i` on a grid of `per` steps a cm-1 integrates to, whatever its sign. */
INLINE float piece_size(const line_batch *batch, int i, float per) { return batch->wing[i] * (per + 4 * fabsf(batch->tilt[i])); }

/* The coarsest pieces, out to the cut-off, less the pedestal that the continuum holds. `curve` is 1 for CO2.
 * That grid is a few vectors long, so each of them gathers all the lines in a register. */
INLINE void add_far_wings(int mixed, const grid_stack *stack, const line_batch *batch, float negligible, float pedestal,
                          float curve) {
    int top = stack->depth, kept[BATCH], count = 0;
    float per = stack->per_step[top], reach = CUTOFF * per, reach2 = reach * reach;
    for (int i = 0; i < batch->count; i++) {
        kept[count] = i;
        count += piece_size(batch, i, per) >= negligible;
    }
    if (!count) return;
    float place[BATCH], height[BATCH], width2[BATCH], inner[BATCH], edge[BATCH], slope[BATCH];
    for (int i = 0; i < batch->count; i += LANES) {
        vec w2 = AT(width2 + i) = AT(batch->width2 + i) * (per * per);
        AT(place + i) = AT(batch->offset + i) * per;
        AT(height + i) = AT(batch->wing + i) * (per * per);
        AT(slope + i) = AT(batch->wing + i) * AT(batch->tilt + i) * per;
        AT(inner + i) = quotient(all(1), 64 + w2);
        AT(edge + i) = quotient(all(pedestal), reach2 + w2);
    }
    float lowest = batch->lowest * per, highest = batch->highest * per;
    for (int first = -UPWELL_MARGIN; first <= stack->count[top] + 3; first += LANES) {
        float gap = first > highest ? first - highest : lowest - (first + LANES - 1);
        if (gap > reach) continue;
        vec sum = {0}, point = COUNTING + (float)first;
        for (int j = 0; j < count; j++) {
            int i = kept[j];
            vec x = point - place[i], x2 = x * x;
            vec shape = gap > 8 ? rough_quotient(all(1), x2 + width2[i]) : smoothed_wing(x2, width2[i], inner[i]);
            vec scale = mixed ? height[i] + slope[i] * x : all(height[i]);
            sum += scale * (vec)((x2 < reach2) & (mask)(shape - edge[i] * (1 + curve - curve / reach2 * x2)));
        }
        AT(stack->values[top] + first) += sum;
    }
}

/* The pieces of line `i` on the other grids. `offset` is more precise than the batch's. */
INLINE void add_near_pieces(const grid_stack *stack, const line_batch *batch, int i, double offset, float outside,
                            float negligible) {
    float wing = batch->wing[i], gamma = batch->gamma[i], sigma = batch->sigma[i];
    int top = stack->depth, core = 0;
    for (int k = 1; k < top; k++) core += gamma >= 6 * stack->step[k];
    for (int k = core; k < top; k++) {
        float per = stack->per_step[k], height = wing * per * per, w2 = batch->width2[i] * per * per;
        if (k > core && piece_size(batch, i, per) < negligible) return;
        if (outside * per > REACH + 4) continue;
        float *values = stack->values[k], tilt = batch->tilt[i] * stack->step[k];
        if (k > core && tilt == 0) add_wing(0, values, offset * per, height, w2, 0);
        else if (k > core) add_wing(1, values, offset * per, height, w2, tilt);
        else if (gamma > 8 * sigma) add_core(0, values, offset * per, height, gamma * per, sigma * per, w2, tilt);
        else add_core(1, values, offset * per, height, gamma * per, sigma * per, w2, tilt);
    }
}

static int first_line_from(const double *wavenumber, int low, int high, double limit) {
    while (low < high) {
        int middle = low + (high - low) / 2;
        if (wavenumber[middle] < limit) low = middle + 1;
        else high = middle;
    }
    return low;
}

/* Y of the LANES lines from `at`, in one layer. */
INLINE vec mixing_at(const upwell_lines *lines, const upwell_absorbers *absorbers, int layer, int at) {
    size_t stride = (size_t)lines->start[lines->species_count] + UPWELL_TILE;
    vec sum = {0};
    for (int knot = 0; knot < UPWELL_MIXING_KNOTS; knot++)
        sum += absorbers->mixing_weight[layer * UPWELL_MIXING_KNOTS + knot] * AT(lines->mixing + knot * stride + at);
    return sum;
}

/* Returns whether mixed lines may have been added. */
static int add_species(const grid_stack *stack, const upwell_grid *grid, const upwell_lines *lines, int species,
                       const upwell_absorbers *absorbers, int layer) {
    size_t cell = (size_t)layer * lines->species_count + species;
    float amount = absorbers->amount[cell], self = absorbers->self_fraction[cell], doppler = absorbers->doppler[cell];
    if (!(amount > 0)) return 0;
    float atmospheres = absorbers->pressure[layer] / 1013.25f, temperature = absorbers->temperature[layer];
    float cooling = logf(296 / temperature), boltzmann = (float)(C2 / 296 - C2 / temperature);
    int plain = absorbers->plain_voigt, mixed = lines->mixing && lines->is_co2[species] && !plain;
    double margin = CUTOFF + 4 * stack->step[stack->depth];
    int end = lines->start[species + 1];
    int first = first_line_from(lines->wavenumber, lines->start[species], end, grid->start - margin);
    end = first_line_from(lines->wavenumber, first, end, grid->start + grid->count * grid->step + margin);
    if (first == end) return 0;

    float centre[BATCH + LANES], from_start[BATCH + LANES], half = (float)(0.5 * grid->count * grid->step);
    float near = half + (REACH + 4) * stack->step[stack->depth - 1];
    line_batch batch;
    for (; first < end; first += BATCH) {
        int count = batch.count = end - first < BATCH ? end - first : BATCH;
        for (int i = 0; i < count; i++) {
            centre[i] = (float)lines->wavenumber[first + i];
            from_start[i] = (float)(lines->wavenumber[first + i] - grid->start);
        }
        AT(centre + count) = all(centre[0]), AT(from_start + count) = all(from_start[0]);
        vec lowest = all(from_start[0]), highest = lowest;
        float negligible = plain ? absorbers->negligible : absorbers->negligible / centre[count - 1];
        for (int i = 0, at = first; i < count; i += LANES, at += LANES) {
            vec nu = AT(centre + i), stimulated = exponential(nu * (float)(-C2 / temperature)), sigma = doppler * nu;
            /* Unless plain, the sum is multiplied by the radiation term afterwards: divide it out at the centre. */
            vec area = amount * AT(lines->strength + at) * exponential(boltzmann * AT(lines->lower_energy + at)) *
                       (plain ? 1 - stimulated : quotient(1 + stimulated, nu));
            vec width = AT(lines->air_width + at) * (1 - self) + AT(lines->self_width + at) * self;
            vec gamma = larger(atmospheres * width * exponential(cooling * AT(lines->width_exponent + at)), all(1e-12f));
            vec coupling = mixed ? atmospheres * mixing_at(lines, absorbers, layer, at) : all(0);
            AT(batch.tilt + i) = mixed ? quotient(coupling, gamma) : all(0);
            AT(batch.area + i) = area = pick(area * (1 + 4 * larger(coupling, -coupling)) > negligible, area, all(0));
            vec offset = AT(batch.offset + i) = AT(from_start + i) + AT(lines->shift + at) * atmospheres;
            lowest = smaller(lowest, offset), highest = larger(highest, offset);
            AT(batch.gamma + i) = gamma, AT(batch.sigma + i) = sigma;
            AT(batch.wing + i) = area * gamma * (float)(1 / 3.14159265358979);
            AT(batch.width2 + i) = gamma * gamma - 1.5f * sigma * sigma; /* gives the wing its Doppler term in 1 / x^4 */
        }
        batch.lowest = smallest(lowest), batch.highest = -smallest(-highest);
        if (mixed) add_far_wings(1, stack, &batch, negligible, 1, 1);
        else add_far_wings(0, stack, &batch, negligible, !plain, lines->is_co2[species]);

        /* Most lines lie outside this grid, and reach it with the far wing alone. */
        if (batch.lowest > half + near || batch.highest < half - near) continue;
        int kept[BATCH], kept_count = 0;
        for (int i = 0; i < count; i++) {
            kept[kept_count] = i;
            kept_count += (batch.area[i] > 0) & (fabsf(batch.offset[i] - half) <= near);
        }
        for (int j = 0; j < kept_count; j++) {
            int i = kept[j];
            double offset = lines->wavenumber[first + i] - grid->start + lines->shift[first + i] * atmospheres;
            add_near_pieces(stack, &batch, i, offset, fabsf(batch.offset[i] - half) - half, negligible);
        }
    }
    return mixed;
}

/* Add a grid to the next finer one, by cubic interpolation. */
static void refine(const float *coarse, int count, float *fine) {
    enum { SPAN = LANES / 4, TAPS = SPAN + 3 };
    vec weight[TAPS] = {{0}};
    for (int lane = 0; lane < LANES; lane++) {
        float f = 0.25f * (lane % 4);
        weight[lane / 4][lane] = -f * (f - 1) * (f - 2) / 6;
        weight[lane / 4 + 1][lane] = (f + 1) * (f - 1) * (f - 2) / 2;
        weight[lane / 4 + 2][lane] = -(f + 1) * f * (f - 2) / 2;
        weight[lane / 4 + 3][lane] = (f + 1) * f * (f - 1) / 6;
    }
    for (int i = -2; i < count + 2; i += SPAN) {
        vec sum = AT(fine + 4 * i);
        for (int tap = 0; tap < TAPS; tap++) sum += weight[tap] * coarse[i - 1 + tap];
        AT(fine + 4 * i) = sum;
    }
}

static void clear_grid(const grid_stack *stack, int k) {
    memset(stack->values[k] - PAD, 0, (stack->count[k] + 2 * PAD) * sizeof(float));
}

/* Gather every grid on the finest. */
static void collapse(const grid_stack *stack) {
    for (int k = stack->depth; k > 0; k--) refine(stack->values[k], stack->count[k], stack->values[k - 1]);
}

/* First-order mixing can overshoot to below 0 beside a Q branch. That must not cancel another gas's absorption. */
static void drop_negative(const grid_stack *stack) {
    collapse(stack);
    for (int i = 0; i < stack->count[0]; i += LANES) AT(stack->values[0] + i) = larger(AT(stack->values[0] + i), all(0));
    for (int k = 1; k <= stack->depth; k++) clear_grid(stack, k);
}

static void add_smooth(const grid_stack *stack, int k, const float *rows, int layer) {
    if (!rows) return;
    int count = stack->count[k] + 2 * UPWELL_MARGIN;
    for (int i = 0; i < count; i++) stack->values[k][i - UPWELL_MARGIN] += rows[(size_t)layer * count + i];
}

/* Multiply by the radiation term, nu tanh(c2 nu / 2T), as a parabola through the grid's ends and middle. */
static void finish_layer(const float *sum, const upwell_grid *grid, double temperature, int plain, float *out) {
    double term[3];
    for (int i = 0; i < 3; i++) {
        double nu = grid->start + 0.5 * i * grid->count * grid->step;
        term[i] = plain ? 1 : nu * tanh(0.5 * C2 * nu / temperature);
    }
    float middle = (float)term[1], slope = (float)(term[2] - term[0]), curve = (float)(2 * (term[0] + term[2] - 2 * term[1]));
    vec index = COUNTING - 0.5f * grid->count;
    for (int i = 0; i < grid->count; i += LANES, index += LANES) {
        vec x = index * (1.0f / grid->count);
        AT(out + i) = larger(AT(sum + i), all(0)) * (middle + x * (slope + x * curve));
    }
}

static int line_depth_kernel(const upwell_lines *lines, const upwell_absorbers *absorbers, const upwell_grid *grid,
                             float *depth, int64_t stride) {
    scratch space = open_scratch();
    grid_stack stack = {.depth = grid->depth};
    for (int k = 0; k <= grid->depth; k++) {
        stack.count[k] = grid->count >> 2 * k;
        stack.step[k] = (float)(grid->step * (1 << 2 * k));
        stack.per_step[k] = 1 / stack.step[k];
        float *values = take_floats(&space, (size_t)stack.count[k] + 2 * PAD);
        if (!values) return close_scratch(&space);
        stack.values[k] = values + PAD;
    }
    for (int layer = 0; layer < absorbers->count; layer++) {
        for (int k = 0; k <= grid->depth; k++) clear_grid(&stack, k);
        int mixed = 0;
        for (int species = 0; species < lines->species_count; species++)
            if (lines->is_co2[species]) mixed |= add_species(&stack, grid, lines, species, absorbers, layer);
        add_smooth(&stack, grid->depth, absorbers->co2_continuum, layer);
        if (mixed) drop_negative(&stack);
        for (int species = 0; species < lines->species_count; species++)
            if (!lines->is_co2[species]) add_species(&stack, grid, lines, species, absorbers, layer);
        add_smooth(&stack, grid->depth, absorbers->continuum, layer);
        add_smooth(&stack, UPWELL_SECTION_LEVEL, absorbers->sections, layer);
        collapse(&stack);
        finish_layer(stack.values[0], grid, absorbers->temperature[layer], absorbers->plain_voigt, depth + layer * stride);
    }
    return close_scratch(&space);
}
