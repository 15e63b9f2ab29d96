"""The rows of the solver's arrays, and its limits. Kernels hold these as constants."""

from upwell.io.images.image import PixelFlag

# The terms of an atmosphere. REFLECTED is the sky as the observer would see it in a perfect mirror. SHIFT starts three
# coefficients. MOISTER and WARMER each start the changes of the first three terms with one standard uncertainty.
TRANSMITTANCE, PATH, REFLECTED, SHIFT, MOISTER, WARMER, TERMS = 0, 1, 2, 3, 6, 9, 12
SEEN, EMISSIVITY, EMITTED, TARGET, GUESS, SLOPE, TEMPERATURE, UNCERTAINTY, FLAG, ROWS = range(TERMS, TERMS + 10)

COLDEST_SEEN, COLDEST, WARMEST = 120.0, 150.0, 500.0
LEAST_TRANSMITTANCE = 0.01

FILL = int(PixelFlag.FILL)
BELOW_PATH_RADIANCE = int(PixelFlag.BELOW_PATH_RADIANCE)
MISSING_INPUT = int(PixelFlag.MISSING_INPUT)
OUT_OF_RANGE = int(PixelFlag.OUT_OF_RANGE)
OPAQUE = int(PixelFlag.OPAQUE)
