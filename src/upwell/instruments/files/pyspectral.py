"""Pyspectral's responses: an HDF5 file for each instrument, with a group for each band and each detector."""

import tarfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from upwell._netcdf import LOCK
from upwell.errors import InputError
from upwell.io import limits

Curve = tuple[np.ndarray, np.ndarray]


def _member(archive: Path, name: str) -> bytes:
    try:
        with tarfile.open(archive) as tar:
            for member in tar:
                if member.name == name and member.size <= limits.RESPONSE_BYTES and (file := tar.extractfile(member)):
                    return file.read()
    except (tarfile.TarError, zlib.error, EOFError, OSError) as error:
        raise InputError(f"is cut short or damaged ({error}): run `upwell data fetch`", archive) from None
    raise InputError(f"holds no {name}: run `upwell data fetch`", archive)


def _detectors(band: Any) -> list[Curve]:
    curves = []
    for detector in list(band.groups.values()) or [band]:
        wavelength = (detector if "wavelength" in detector.variables else band)["wavelength"]
        metres = np.asarray(wavelength[:], dtype=float) * float(wavelength.getncattr("scale"))
        curves.append((0.01 / metres, np.asarray(detector["response"][:], dtype=float)))
    return curves


def detector_curves(archive: Path, name: str, bands: Sequence[str]) -> list[list[Curve]]:
    """Read some bands of one instrument from pyspectral's archive.

    Parameters
    ----------
    archive : Path
        The file `pyspectral_rsr_data.tgz`.
    name : str
        A file in it, such as `rsr_modis_EOS-Aqua.h5`.
    bands : sequence of str
        The bands, as that file names them.

    Returns
    -------
    list of list of tuple
        For each band and each of its detectors, the wavenumbers (cm⁻¹) and the response.
    """
    import netCDF4

    content = _member(archive, name)
    try:
        with LOCK, netCDF4.Dataset(name, memory=content) as file:
            file.set_auto_maskandscale(False)
            return [_detectors(file.groups[band]) for band in bands]
    except (OSError, KeyError, IndexError, AttributeError) as error:
        raise InputError(f"its {name} is not a file of pyspectral's responses ({error})", archive) from None
