"""The names that satpy, pyspectral, CRTM and the agencies' files give to the built-in instruments."""

import difflib
import re
from functools import cache

from upwell.instruments.catalogue import built_in

# Spellings are compared as words: `HIRS/4`, `hirs4` and `hirs-4` are all "hirs 4", and `n06` is "n 6".
_SENSORS = {
    "hirs": ("hirs 2", "hirs 2 i", "hirs 3", "hirs 4"),
    "avhrr": ("avhrr 1", "avhrr 2", "avhrr 3"),
    "viirs": ("viirs m", "viirs i"),
    "tirs": ("tirs 2", "oli tirs"),
    "amsua": ("amsu a",),
    "amsub": ("amsu b",),
    "mwhs2": ("mwhs ii", "mwhsx"),
    "ssmis": ("ssmi s",),
}
_PLATFORMS = {
    "tiros-n": ("tirosn", "noaa 5"),
    "noaa-20": ("j 1", "jpss 1"),
    "noaa-21": ("j 2", "jpss 2"),
    "npp": ("snpp", "s npp", "suomi npp"),
    "metop-a": ("m 2", "metop 2"),
    "metop-b": ("m 1", "metop 1"),
    "metop-c": ("m 3", "metop 3"),
    **{f"meteosat-{number + 7}": (f"msg {number}",) for number in range(1, 5)},
    "goes-16": ("goes r", "gr"),
    "terra": ("eos terra", "eos 1"),
    "aqua": ("eos aqua", "eos 2"),
}
_SHORT_SERIES = {
    "noaa": ("n",),
    "meteosat": ("met", "m"),
    "goes": ("g",),
    "himawari": ("h",),
    "sentinel": ("s",),
    "landsat": ("l", "lt", "le", "lc"),
    "f": ("dmsp f", "dmsp"),
}
# The spectrometers are the same on every platform: a name, what others call it, and its platforms.
_JPSS = ("npp", "noaa-20", "noaa-21")
_SPECTROMETERS = (
    ("iasi", ("iasi",), ("metop-a", "metop-b", "metop-c")),
    ("cris", ("cris", "cris fsr"), _JPSS),
    ("cris-nsr", ("cris nsr",), _JPSS),
    ("airs", ("airs",), ("aqua",)),
)


def _words(text: str) -> str:
    return " ".join(word.lstrip("0") or "0" for word in re.findall(r"[a-z]+|\d+", text.lower()))


@cache
def _platform_spellings(platform: str) -> list[str]:
    series, _, rest = _words(platform).partition(" ")
    short = [f"{each} {rest}" for each in _SHORT_SERIES.get(series, ())]
    return [_words(platform), *short, *_PLATFORMS.get(platform, ())]


@cache
def _rows() -> list[tuple[str, tuple[str, ...], str]]:
    """Each name, with its sensor's spellings and its platform."""
    rows: list[tuple[str, tuple[str, ...], str]] = []
    for name, sensors, platforms in _SPECTROMETERS:
        rows += [(name, sensors, each) for each in ("", *platforms)]
    spectrometers = {name for name, _, _ in rows}
    for name in built_in():
        if name[0].isalpha() and name not in spectrometers:
            sensor, _, platform = name.partition("-")
            rows.append((name, (_words(sensor), *_SENSORS.get(sensor, ())), platform))
    return rows


def built_in_name(spelling: str) -> str | None:
    """The name of a built-in instrument, from another program's name for it.

    Parameters
    ----------
    spelling : str
        A sensor and a platform, in either order and any case, with any marks between them.

    Returns
    -------
    str or None
        None if no built-in instrument is spelled so.

    Examples
    --------
    >>> built_in_name("hirs4_metop-a"), built_in_name("amsua_n19"), built_in_name("Suomi-NPP VIIRS")
    ('hirs-metop-a', 'amsua-noaa-19', 'viirs-npp')
    """
    if spelling.lower() in built_in():
        return spelling.lower()
    if ":" in spelling or len(spelling) > 60:
        return None
    words = _words(spelling)
    for name, sensors, platform in _rows():
        for sensor in (each for each in sensors if each in words):
            for each in _platform_spellings(platform):
                if words in (f"{sensor} {each}".strip(), f"{each} {sensor}"):
                    if sensor == "cris" and platform:
                        # In CRTM's names this is the normal resolution. In others' it may be either.
                        return "cris-nsr" if spelling.lower().startswith("cris_") else None
                    return name
    return None


def label_of(platform: str, sensor: str, channel: str | int) -> str | None:
    """The label of a channel, from the names in a satellite file.

    Parameters
    ----------
    platform : str
        Such as `Metop-B`, `NOAA-19`, `N20`, `G16` or `EOS-Aqua`.
    sensor : str
        Such as `seviri`, `AMSU-A` or `avhrr-3`. `cris` is the full resolution, and `cris-nsr` the normal one.
    channel : str or int
        Such as `IR_108`, `C13`, `M15` or 5.

    Returns
    -------
    str or None
        None if there is no such built-in channel.

    Examples
    --------
    >>> label_of("Meteosat-11", "seviri", "IR_108"), label_of("G16", "ABI", "C13"), label_of("G16", "ABI", "C02")
    ('seviri-meteosat-11:9', 'abi-goes-16:13', None)
    """

    def among(text: str, spellings: list[str] | tuple[str, ...]) -> bool:
        return _words(str(text)).replace(" ", "") in [each.replace(" ", "") for each in spellings]

    for name, sensors, own_platform in _rows():
        if among(sensor, sensors) and among(platform, _platform_spellings(own_platform)):
            found = built_in()[name].find_channel(str(channel))
            return found and f"{name}:{found}"
    return None


def search(text: str) -> list[str]:
    """Find built-in instruments by sensor, platform or kind.

    Parameters
    ----------
    text : str
        Words that must all be found, in any known spelling: `amsu`, `Metop-B`, `n19 microwave`.

    Returns
    -------
    list of str
        Their names, in the catalogue's order.

    Examples
    --------
    >>> search("EOS-Terra")
    ['modis-terra', 'aster-terra']
    """
    if name := built_in_name(text):
        return [each for each in built_in() if each == name or each.startswith(f"{name}-")]
    phrases = {name: [_words(name), _words(each.description)] for name, each in built_in().items()}
    for name, sensors, platform in _rows():
        phrases[name] += [*sensors, *_platform_spellings(platform)]
    # A number or a single letter must be a whole word, so that NOAA-1 does not find NOAA-19.
    terms = [re.sub(r"(\d|\b[a-z])$", r"\1 ", _words(term)) for term in text.split()]
    return [name for name, own in phrases.items() if all(any(f" {t}" in f" {each} " for each in own) for t in terms)]


def near_names(spelling: str) -> list[str]:
    """The built-in instruments that a mistaken name may mean.

    Parameters
    ----------
    spelling : str
        What was typed.

    Returns
    -------
    list of str
        Those that a search for it finds, else the two that are spelled most like it, else none.
    """
    if not (words := _words(spelling[:60])):
        return []
    if found := search(spelling[:60]):
        return found
    names = {
        f"{sensor} {each}".strip(): name
        for name, sensors, platform in _rows()
        for sensor in sensors
        for each in _platform_spellings(platform)
    }
    return list(dict.fromkeys(names[each] for each in difflib.get_close_matches(words, names, 12, 0.7)))[:2]
