"""Physical constants (CODATA 2018), in SI unless the comment says otherwise."""

AVOGADRO = 6.02214076e23
BOLTZMANN = 1.380649e-23
GAS_CONSTANT = AVOGADRO * BOLTZMANN
SPEED_OF_LIGHT = 299792458.0
C1 = 1.191042972e-5  # first radiation constant, mW m⁻² sr⁻¹ cm⁴
C2 = 1.438776877  # second radiation constant, cm K
GRAVITY = 9.80665
EARTH_RADIUS = 6371.0e3
MOLAR_MASS_DRY_AIR = 28.9647e-3
MOLAR_MASS_WATER = 18.01528e-3
ZERO_CELSIUS = 273.15
LAPSE_RATE = 0.0065  # K per m, of the standard troposphere
COSMIC_BACKGROUND = 2.7255  # K
