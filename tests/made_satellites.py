"""Small level 1 files with known values, in the agencies' layouts."""

import netCDF4
import numpy as np
import pytest

GRANULE = "j01_d20200101_t0000000_e0000320_b10000_c1_noac_ops.h5"
IET_2020 = (22_645 * 86_400 + 37) * 10**6  # the start of 2020 in atomic microseconds since 1958


def hdf5(path, arrays, attributes=None):
    """`arrays` by their paths; `attributes` by the path of a group or an array."""
    with netCDF4.Dataset(path, "w") as file:
        for name, given in arrays.items():
            values = np.asarray(given)
            dims = [f"n{size}" for size in values.shape]
            for dim in set(dims) - set(file.dimensions):
                file.createDimension(dim, int(dim[1:]))
            file.createVariable(name, values.dtype, dims)[...] = values
        for name, about in (attributes or {}).items():
            (file[name] if name else file).setncatts(about)
    return path


def sdr(folder, code, products):
    """`products` maps names such as ATMS-SDR to their arrays."""
    h5py = pytest.importorskip("h5py")
    with h5py.File(path := folder / f"{code}_{GRANULE}", "w", userblock_size=1024) as file:
        file.attrs["Platform_Short_Name"] = np.array([[b"J01"]])
        for product, arrays in products.items():
            for name, values in arrays.items():
                file[f"All_Data/{product}_All/{name}"] = values
    return path


def geolocation(shape):
    angles = [f"{body}{kind}Angle" for body in ("Satellite", "Solar") for kind in ("Zenith", "Azimuth")]
    return {name: np.full(shape, 30, "f4") for name in ("Latitude", "Longitude", *angles)}


def wmo_bufr(sequence, values, subsets=1, replications=()):
    """A compressed message of radiances. `values` maps ecCodes' keys to a number, or to one a subset."""
    eccodes = pytest.importorskip("eccodes")
    handle = eccodes.codes_bufr_new_from_samples("BUFR4")
    header = {"masterTablesVersionNumber": 30, "dataCategory": 21, "numberOfSubsets": subsets, "compressedData": 1}
    for key, value in header.items():
        eccodes.codes_set(handle, key, value)
    if replications:
        eccodes.codes_set_array(handle, "inputExtendedDelayedDescriptorReplicationFactor", list(replications))
    eccodes.codes_set(handle, "unexpandedDescriptors", sequence)
    when = {"year": 2020, "month": 1, "day": 1, "hour": 0, "minute": 0, "second": 0, "latitude": 10, "longitude": 20}
    for key, value in (when | values).items():
        eccodes.codes_set_double_array(handle, key if key[0] == "#" else f"#1#{key}", np.array(value, float, ndmin=1))
    eccodes.codes_set(handle, "pack", 1)
    message = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return message


def _ncep_message(category, subtype, subsets, descriptors, data):
    def section(body):
        return (len(body) + 3).to_bytes(3) + body

    codes = b"".join(bytes([code // 100_000 << 6 | code // 1000 % 100, code % 1000]) for code in descriptors)
    body = section(bytes([0, 3, 7, 0, 0, category, subtype, 29, 0, 0, 0, 0, 0, 0, 0]))
    body += section(b"\0" + subsets.to_bytes(2) + b"\x80" + codes) + section(b"\0" + data)
    return b"BUFR" + (len(body) + 12).to_bytes(3) + b"\3" + body + b"7777"


def ncep_bufr(pixels):
    """Uncompressed AMSU-A with its own tables. A pixel is a satellite's number, a latitude and its temperatures."""
    elements = {63000: (0, 0, 16), 31001: (0, 0, 8), 1007: (0, 0, 10), 5002: (2, -9000, 15), 6002: (2, -18000, 16)}
    elements |= {4001 + k: (0, 0, 12) for k in range(6)} | {5042: (0, 0, 6), 12163: (2, 0, 16)}
    sequences = {
        360002: [101000, 31001],
        361001: [5042, 12163],
        361223: [1007, *range(4001, 4007), 207002, 5002, 207000, 6002, 360002, 361001],
    }
    table = bytes([0, len(elements)])
    for code, (scale, reference, width) in elements.items():
        table += f"{code:06}{'':64}{'NUMERIC':24}{scale:<+4}{reference:<+11}{width:<3}".encode()
    table += bytes([len(sequences)])
    for code, members in sequences.items():
        table += f"{code}{'':64}".encode() + bytes([len(members)]) + "".join(f"{each:06}" for each in members).encode()
    bits = ""
    for satellite, latitude, temperatures in pixels:
        fields = [(0, 16), (satellite, 10), *((part, 12) for part in (2020, 1, 2, 3, 4, 5))]
        fields += [(round(1e4 * (latitude + 90)), 22), (19_000, 16), (len(temperatures), 8)]
        for number, kelvin in enumerate(temperatures, 1):
            fields += [(number, 6), (0xFFFF if np.isnan(kelvin) else round(100 * kelvin), 16)]
        bits += "".join(f"{value:0{width}b}" for value, width in [*fields, (3, 8), (0, 3)])
    data = int(bits + "0" * (-len(bits) % 8), 2).to_bytes(-(-len(bits) // 8))
    radiances = _ncep_message(21, 23, len(pixels), [63000, 361223, 102000, 31001, 206001, 63255], data)
    return _ncep_message(11, 1, 1, [], table) + radiances
