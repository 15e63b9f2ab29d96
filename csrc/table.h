/* Optical depth from a fast model's table. A strong absorber's is linear in pressure and a quadratic B-spline in ln T,
 * whose slope is continuous, so that Jacobians are too. A weak absorber's is a few terms of a polynomial. */

#define ZONES UPWELL_TABLE_ZONES
#define EVERY_ABSORBER 0xffffffffu

enum { CORNERS = 6, RECORD = 8 }; /* two pressures by three temperatures; the same padded to whole squares */
enum { LAYERS_AT_ONCE = LANES / 2 }; /* in the sum of terms: eight vectors, which keeps the multipliers busy */

/* What multiplies the table's numbers in each layer of a profile. Depth is linear in these, so with other factors the
 * same sum gives its derivatives. */
typedef struct {
    float *corner;  /* [layer][RECORD] */
    float *amount;  /* [absorber][stride], along the path */
    float *feature; /* [feature][stride] */
} table_factors;

/* Where one profile's layers fall in the table. */
typedef struct {
    int stride, zone_start[ZONES + 1]; /* the first layer in each zone */
    int32_t *cell;                     /* [layer]: the first corner, counted from its zone's first */
    table_factors depth, warming;      /* the second gives d(depth) / dT */
} table_places;

/* Rows that are needed only while the places are found: [monomial][stride], and their slopes with temperature. */
typedef struct {
    float *value, *slope;
} monomial_rows;

static table_factors take_factors(scratch *space, const upwell_table *table, size_t stride) {
    return (table_factors){take_floats(space, RECORD * stride), take_floats(space, table->absorber_count * stride),
                           take_floats(space, table->feature_count * stride + LAYERS_AT_ONCE)};
}

static table_places take_table_places(scratch *space, const upwell_table *table, int stride, int with_slopes) {
    table_places places = {.stride = stride, .cell = take(space, stride, sizeof(int32_t))};
    places.depth = take_factors(space, table, stride);
    if (with_slopes) places.warming = take_factors(space, table, stride);
    places.warming.amount = places.depth.amount;
    return places;
}

static monomial_rows take_monomial_rows(scratch *space, size_t stride) {
    return (monomial_rows){take_floats(space, UPWELL_MONOMIALS * stride), take_floats(space, UPWELL_MONOMIALS * stride)};
}

/* From [RECORD][LANES] to [LANES][RECORD]. */
INLINE void rows_to_records(const float *rows, float *records) {
    for (int item = 0; item < RECORD; item += SQUARE)
        for (int lane = 0; lane < LANES; lane += SQUARE)
            transpose(rows + item * LANES + lane, LANES, records + lane * RECORD + item, RECORD);
}

/* Each layer's zone and row of the table, and the pressures of that row and the next. Pressure falls with the layers. */
static void find_rows(const upwell_table *table, const float *pressure, int count, table_places *out, float *low, float *high) {
    int layer = 0, row = table->pressure_count - 2;
    for (int zone = 0; zone < ZONES; zone++) {
        int first = table->zone_edge[zone + 1];
        out->zone_start[zone] = layer;
        for (; layer < count && (first == 0 || pressure[layer] >= table->pressure[first]); layer++) {
            while (row > first && pressure[layer] < table->pressure[row]) row--;
            out->cell[layer] = (row - first) * table->temperature_count;
            low[layer] = table->pressure[row], high[layer] = table->pressure[row + 1];
        }
        row = first - 1;
    }
    out->zone_start[ZONES] = count;
    for (; layer % LANES; layer++) out->cell[layer] = 0, low[layer] = 0, high[layer] = 1;
}

/* Fill the rows of the features of the `absorbers`, which are bits, in the zones that use them. */
static void fill_features(const upwell_table *table, const table_places *places, uint32_t absorbers, const float *monomials,
                          const table_factors *out) {
    size_t stride = (size_t)places->stride;
    for (int k = 0; k < table->feature_count; k++) {
        if (!(absorbers >> table->feature_absorber[k] & 1)) continue;
        const float *amount = out->amount + table->feature_absorber[k] * stride;
        const float *monomial = monomials + table->feature_monomial[k] * stride;
        float *feature = out->feature + k * stride;
        int end = places->zone_start[table->feature_zones[2 * k + 1]];
        for (int i = places->zone_start[table->feature_zones[2 * k]] & -LANES; i < end; i += LANES)
            AT(feature + i) = AT(amount + i) * AT(monomial + i);
    }
}

static void find_places(const upwell_table *table, const upwell_layers *layers, int count, const monomial_rows *monomials,
                        table_places *out) {
    size_t stride = (size_t)out->stride;
    int with_slopes = out->warming.corner != NULL;
    float corners[RECORD * LANES] = {0}, slopes[RECORD * LANES] = {0};
    float last = (float)(table->temperature_count - 2), step = table->log_temperature_step;
    float *low = monomials->value, *high = low + stride; /* until the monomials take their place */
    find_rows(table, layers->pressure, count, out, low, high);
    for (int i = 0; i < count; i += LANES) {
        vec temperature = AT(layers->temperature + i), pressure = AT(layers->pressure + i);
        vec upper = (pressure - AT(low + i)) / (AT(high + i) - AT(low + i));
        vec free_place = (logarithm(temperature) - table->log_temperature_start) * (1 / step);
        vec place = smaller(larger(free_place, all(0)), all(last - 1e-4f));
        mask knot = __builtin_convertvector(place, mask);
        vec f = place - __builtin_convertvector(knot, vec), rate = pick(place == free_place, 1 / temperature, all(0));
        vec s = place * step + (table->log_temperature_start - 5.52146092f /* ln 250 */), q = pressure * 0.001f;
        vec spline[3] = {0.5f * (1 - f) * (1 - f), 0.5f + f * (1 - f), 0.5f * f * f}, slope[3] = {f - 1, 1 - 2 * f, f};
        vec power[3] = {all(1), s, s * s}, power_slope[3] = {all(0), rate, 2 * s * rate};
        for (int lane = 0; lane < LANES; lane++) out->cell[i + lane] += knot[lane];
        for (int k = 0; k < 3; k++) {
            AT(corners + k * LANES) = (1 - upper) * spline[k];
            AT(corners + (k + 3) * LANES) = upper * spline[k];
            AT(monomials->value + k * stride + i) = power[k];
            AT(monomials->value + (k + 3) * stride + i) = q * power[k];
        }
        rows_to_records(corners, out->depth.corner + (size_t)i * RECORD);
        if (!with_slopes) continue;
        for (int k = 0; k < 3; k++) {
            AT(slopes + k * LANES) = (1 - upper) * slope[k] * rate * (1 / step);
            AT(slopes + (k + 3) * LANES) = upper * slope[k] * rate * (1 / step);
            AT(monomials->slope + k * stride + i) = power_slope[k];
            AT(monomials->slope + (k + 3) * stride + i) = q * power_slope[k];
        }
        rows_to_records(slopes, out->warming.corner + (size_t)i * RECORD);
    }
    for (int a = 0; a < table->absorber_count; a++) {
        const float *column = layers->column + table->absorber_gas[a] * layers->stride, *slant = layers->slant;
        float *amount = out->depth.amount + a * stride;
        for (int i = 0; i < count; i += LANES) AT(amount + i) = AT(column + i) * AT(slant + i);
    }
    for (int i = 0; i < count; i += LANES) AT(out->depth.amount + stride + i) *= AT(layers->water + i);
    fill_features(table, out, EVERY_ABSORBER, monomials->value, &out->depth);
    if (with_slopes) fill_features(table, out, EVERY_ABSORBER, monomials->slope, &out->warming);
}

INLINE int cells_in(const upwell_table *table, int zone) {
    return (table->zone_edge[zone] - table->zone_edge[zone + 1] + 1) * table->temperature_count;
}

/* Some absorbers' part of one tile in one zone. The offsets are into a profile's factors. */
typedef struct {
    int zone, strong_count, term_count;
    size_t to_next_pressure;
    const float *table[UPWELL_MAX_ABSORBERS], *term[UPWELL_MAX_ABSORBERS * UPWELL_MONOMIALS];
    size_t amount[UPWELL_MAX_ABSORBERS], feature[UPWELL_MAX_ABSORBERS * UPWELL_MONOMIALS];
} table_block;

/* `absorbers` has a bit for each that is wanted. Returns whether the block holds any of them. */
static int select_block(const upwell_table *table, int tile, int zone, uint32_t absorbers, size_t stride, table_block *out) {
    int block = tile * ZONES + zone, first = table->strong_start[block], strong = 0, terms = 0;
    const float *coefficients = table->coefficients + (size_t)table->table_start[block] * TILE;
    for (int k = first; k < table->strong_start[block + 1]; k++) {
        out->table[strong] = coefficients + (size_t)(k - first) * cells_in(table, zone) * TILE;
        out->amount[strong] = table->strong_absorber[k] * stride;
        strong += absorbers >> table->strong_absorber[k] & 1;
    }
    for (int k = table->term_start[block]; k < table->term_start[block + 1]; k++) {
        out->term[terms] = table->term_coefficient + (size_t)k * TILE;
        out->feature[terms] = table->term_feature[k] * stride;
        terms += absorbers >> table->feature_absorber[table->term_feature[k]] & 1;
    }
    out->zone = zone, out->strong_count = strong, out->term_count = terms;
    out->to_next_pressure = (size_t)table->temperature_count * TILE;
    return strong + terms > 0;
}

/* It runs a few layers past `end`. */
INLINE void sum_terms(const table_block *block, const float *features, int first, int end, float *depth) {
    for (int layer = first; layer < end; layer += LAYERS_AT_ONCE) {
        vec sum[LAYERS_AT_ONCE][TILE / LANES] = {{{0}}};
        for (int k = 0; k < block->term_count; k++) {
            const float *feature = features + layer + block->feature[k], *term = block->term[k];
            for (int i = 0; i < LAYERS_AT_ONCE; i++) EACH_VECTOR(j) sum[i][j / LANES] += feature[i] * AT(term + j);
        }
        for (int i = 0; i < LAYERS_AT_ONCE; i++) EACH_VECTOR(j) AT(depth + (size_t)(layer + i) * TILE + j) = sum[i][j / LANES];
    }
}

/* Add `count` of the strong absorbers, from number `from`. */
INLINE void add_strong(int count, int from, const table_block *block, const int32_t *cell, const table_factors *factors,
                       int first, int end, float *depth) {
    const float *table[3], *amount[3], *corner = factors->corner + (size_t)first * RECORD;
    size_t up = block->to_next_pressure;
    for (int a = 0; a < count; a++) table[a] = block->table[from + a], amount[a] = factors->amount + block->amount[from + a];
    depth += (size_t)first * TILE;
    for (size_t layer = first; layer < (size_t)end; layer++, corner += RECORD, depth += TILE) {
        size_t low = (size_t)cell[layer] * TILE, high = low + up;
        __asm__("" : "+r"(low), "+r"(high)); /* or GCC gives each corner a pointer of its own, and spills them */
        vec w[CORNERS], sum[TILE / LANES];
        for (int k = 0; k < CORNERS; k++) w[k] = all(corner[k]);
        EACH_VECTOR(j) sum[j / LANES] = AT(depth + j);
        for (int a = 0; a < count; a++) EACH_VECTOR(j) {
            const float *t = table[a] + j;
            sum[j / LANES] += amount[a][layer] * (w[0] * AT(t + low) + w[1] * AT(t + low + TILE) + w[2] * AT(t + low + 2 * TILE) +
                                                  w[3] * AT(t + high) + w[4] * AT(t + high + TILE) + w[5] * AT(t + high + 2 * TILE));
        }
        EACH_VECTOR(j) AT(depth + j) = sum[j / LANES];
    }
}

/* Fill the rows of `depth`, [layer][TILE], for the block's zone. It spoils a few rows above, so take the zones in order.
 * The depth may be a little below 0. */
static void depth_pass(const table_block *block, const table_places *places, const table_factors *factors, float *depth) {
    int first = places->zone_start[block->zone], end = places->zone_start[block->zone + 1], from = 0;
    sum_terms(block, factors->feature, first, end, depth);
    for (; from + 3 <= block->strong_count; from += 3) add_strong(3, from, block, places->cell, factors, first, end, depth);
    if (from + 2 == block->strong_count) add_strong(2, from, block, places->cell, factors, first, end, depth);
    if (from + 1 == block->strong_count) add_strong(1, from, block, places->cell, factors, first, end, depth);
}

/* All the layers of one profile at one tile. Returns whether any of the `absorbers` is there. */
static int tile_depth(const upwell_table *table, int tile, uint32_t absorbers, const table_places *places,
                      const table_factors *factors, float *depth) {
    table_block block;
    int found = 0;
    for (int zone = 0; zone < ZONES; zone++) {
        found |= select_block(table, tile, zone, absorbers, places->stride, &block);
        depth_pass(&block, places, factors, depth);
    }
    return found;
}

static float *take_depth(scratch *space, int stride) { return take_floats(space, ((size_t)stride + LAYERS_AT_ONCE) * TILE); }

/* The cells of each zone that a group of profiles reads. They are the same in every tile. */
typedef struct {
    int count[ZONES];
    int32_t *cell[ZONES];
} cell_list;

static cell_list take_cell_list(scratch *space, const upwell_table *table) {
    cell_list list = {{0}, {NULL}};
    for (int zone = 0; zone < ZONES; zone++) list.cell[zone] = take(space, cells_in(table, zone), sizeof(int32_t));
    return list;
}

static void list_cells(const upwell_table *table, const table_places *const *group, int count, cell_list *list) {
    for (int zone = 0; zone < ZONES; zone++) {
        int32_t *cells = list->cell[zone]; /* first a mark for each cell, then the list */
        memset(cells, 0, cells_in(table, zone) * sizeof(int32_t));
        for (int i = 0; i < count; i++)
            for (int layer = group[i]->zone_start[zone]; layer < group[i]->zone_start[zone + 1]; layer++)
                for (int k = 0; k < CORNERS; k++) cells[group[i]->cell[layer] + k / 3 * table->temperature_count + k % 3] = 1;
        list->count[zone] = 0;
        for (int cell = 0; cell < cells_in(table, zone); cell++)
            if (cells[cell]) cells[list->count[zone]++] = cell;
    }
}

/* Ask for one of `shares` of a tile's cells, so that they come from memory while the tile before is worked on. */
static void prefetch_tile(const upwell_table *table, int tile, const cell_list *list, int share, int shares) {
    for (int zone = 0, block = tile * ZONES; zone < ZONES && tile < table->tile_count; zone++, block++) {
        const float *coefficients = table->coefficients + (size_t)table->table_start[block] * TILE;
        int first = list->count[zone] * share / shares, end = list->count[zone] * (share + 1) / shares;
        for (int a = table->strong_start[block]; a < table->strong_start[block + 1]; a++) {
            for (int k = first; k < end; k++) __builtin_prefetch(coefficients + (size_t)list->cell[zone][k] * TILE, 0, 2);
            coefficients += (size_t)cells_in(table, zone) * TILE;
        }
    }
}

static int table_depth_kernel(const upwell_table *table, const upwell_layers *layers, int layer_count, float *depth,
                              int64_t stride) {
    scratch space = open_scratch();
    table_places places = take_table_places(&space, table, layers->stride, 0);
    monomial_rows monomials = take_monomial_rows(&space, layers->stride);
    float *rows = take_depth(&space, layers->stride);
    if (space.failed) return close_scratch(&space);
    find_places(table, layers, layer_count, &monomials, &places);
    for (int tile = 0; tile < table->tile_count; tile++) {
        tile_depth(table, tile, EVERY_ABSORBER, &places, &places.depth, rows);
        for (int layer = 0; layer < layer_count; layer++) EACH_VECTOR(j)
            AT(depth + layer * stride + tile * TILE + j) = larger(AT(rows + layer * TILE + j), all(LEAST_DEPTH));
    }
    return close_scratch(&space);
}
