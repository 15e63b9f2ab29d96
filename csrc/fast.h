/* The entry to the fast engine. */

static void check_ranges(const fast_run *run) {
    int next = 0;
    while (next_profile(run, &next) >= 0) continue;
}

static int fast_kernel(const upwell_table *table, const upwell_channels *channels, const double *range,
                       const upwell_profiles *profiles, const upwell_surface *surface, const upwell_results *results,
                       const upwell_jacobians *jacobians) {
    scratch space = open_scratch();
    int stride = round_up(profiles->width + 1, TILE), failed = 0;
    fast_run run = {table, channels, range, profiles, surface, results, stride, take_level_rows(&space, stride),
                    take_layers(&space, stride + TILE, profiles->gas_count), take_monomial_rows(&space, stride),
                    take_tile_rows(&space, stride)};
    if (!jacobians) run.layers.gas_lower_share = NULL;
    if (space.failed) return close_scratch(&space);

    if (!channels) check_ranges(&run);
    else if (jacobians) failed = run_jacobians(&run, jacobians, &space);
    else failed = run_forward(&run, &space);
    return close_scratch(&space) ? -1 : failed;
}
