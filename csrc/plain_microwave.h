/* The sum of microwave lines, in double precision. cffi reads this file too, so it holds declarations only. */

/* Add to out, [state][frequency], each Van Vleck-Weisskopf line's resonances at plus and minus its centre.
 *
 * centre, width, even and odd are [state][line]: the last two are the factors of the shape's even and odd part.
 * A resonance ends at `cut` from its centre, and is lowered so that its even part is 0 there. All are in GHz. */
void upwell_add_microwave_lines(int state_count, int line_count, const double *centre, const double *width,
                                const double *even, const double *odd, double cut, int frequency_count,
                                const double *frequency, double *out);
