"""The one list of gases: their names in datasets, their CF names, and the most that air can hold."""

from typing import NamedTuple


class Gas(NamedTuple):
    """What is known of a gas by its name.

    Attributes
    ----------
    formula : str
        The chemical formula, as HITRAN writes it.
    long_name : str
        The name in words.
    standard_name : str or None
        The CF standard name of its mole fraction, where CF has one.
    highest : float
        A mole fraction above this is impossible in the Earth's air, and most often a mistake of units. It is far above
        what is measured, so that experiments such as 32 times the CO2 pass.
    """

    formula: str
    long_name: str
    standard_name: str | None
    highest: float


CATALOGUE = {
    "h2o": Gas("H2O", "water vapour", "mole_fraction_of_water_vapor_in_air", 0.5),
    "co2": Gas("CO2", "carbon dioxide", "mole_fraction_of_carbon_dioxide_in_air", 0.05),
    "o3": Gas("O3", "ozone", "mole_fraction_of_ozone_in_air", 1e-4),
    "n2o": Gas("N2O", "nitrous oxide", "mole_fraction_of_nitrous_oxide_in_air", 2e-5),
    "co": Gas("CO", "carbon monoxide", "mole_fraction_of_carbon_monoxide_in_air", 1e-3),
    "ch4": Gas("CH4", "methane", "mole_fraction_of_methane_in_air", 2e-4),
    "o2": Gas("O2", "oxygen", None, 0.5),
    "n2": Gas("N2", "nitrogen", None, 1.0),
    "cfc11": Gas("CCl3F", "CFC-11", "mole_fraction_of_cfc11_in_air", 5e-8),
    "cfc12": Gas("CCl2F2", "CFC-12", "mole_fraction_of_cfc12_in_air", 5e-8),
    "cfc113": Gas("C2Cl3F3", "CFC-113", "mole_fraction_of_cfc113_in_air", 1e-8),
    "hcfc22": Gas("CHClF2", "HCFC-22", "mole_fraction_of_hcfc22_in_air", 5e-8),
    "ccl4": Gas("CCl4", "carbon tetrachloride", "mole_fraction_of_carbon_tetrachloride_in_air", 1e-8),
    "cf4": Gas("CF4", "carbon tetrafluoride", "mole_fraction_of_carbon_tetrafluoride_in_air", 1e-8),
    "sf6": Gas("SF6", "sulphur hexafluoride", "mole_fraction_of_sulfur_hexafluoride_in_air", 2e-9),
    "hno3": Gas("HNO3", "nitric acid", "mole_fraction_of_nitric_acid_in_air", 1e-6),
    "n2o5": Gas("N2O5", "dinitrogen pentoxide", "mole_fraction_of_dinitrogen_pentoxide_in_air", 2e-7),
}
"""Each gas by the name of its variable in a profiles dataset."""

GASES = tuple(CATALOGUE)
"""Every gas that a profile may give, water first."""
DRY_GASES = GASES[1:]
"""The gases of dry air. The climatology has each of them."""
LINE_GASES = ("h2o", "co2", "o3", "n2o", "co", "ch4", "o2", "n2")
"""The gases whose absorption is summed line by line."""
CROSS_SECTION_GASES = tuple(gas for gas in GASES if gas not in LINE_GASES)
"""The heavy molecules, whose absorption comes from tables of cross-sections."""
DRY_AIR = {"o2": 0.20946, "n2": 0.78084}
"""The mole fractions in dry air of the two gases that do not change (US Standard Atmosphere 1976; Glueckauf 1951)."""


def gas_attributes(gas: str) -> dict[str, str]:
    """The CF attributes of a gas's variable.

    Parameters
    ----------
    gas : str
        One of `GASES`.

    Returns
    -------
    dict
        `units`, `long_name` and, where CF has one, `standard_name`.
    """
    known = CATALOGUE[gas]
    attributes = {"units": "mol mol-1", "long_name": f"mole fraction of {known.long_name} in moist air"}
    if known.standard_name:
        attributes["standard_name"] = known.standard_name
    return attributes
