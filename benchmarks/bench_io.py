"""Reading and writing soundings."""

import contextlib
import io as text_io
import tempfile
import zipfile
from pathlib import Path

from benchmarks.harness import SHARED_DATA, Row, best_time
from upwell import io

DULLES = SHARED_DATA / "soundings/igra2/USM00072403-data-beg2016.txt.zip"


def _peer_time(path: Path) -> float:
    import igra

    with contextlib.redirect_stdout(text_io.StringIO()):
        return best_time(lambda: igra.read.ascii_to_dataframe(str(path)), repeat=2)


def _igra_row(what: str, path: Path, count: int) -> Row:
    ours, peer = best_time(lambda: io.read(path), repeat=15), _peer_time(path)
    return Row(what, "soundings/s", count / ours, True, peer_name="igra", peer=count / peer, target_ratio=20)


def rows() -> list[Row]:
    soundings = io.read(DULLES)
    count, levels = soundings.sizes["profile"], soundings.sizes["obs"]
    with tempfile.TemporaryDirectory() as name, zipfile.ZipFile(DULLES) as packed:
        folder = Path(name)
        text, table = Path(packed.extract(packed.namelist()[0], folder)), folder / "levels.csv"
        timings = {
            "write soundings, netCDF": best_time(lambda: io.write(soundings, folder / "levels.nc"), repeat=3),
            "write soundings, CSV": best_time(lambda: io.write(soundings, table), repeat=1, warm=False),
            "read soundings, CSV": best_time(lambda: io.read(table), repeat=1, warm=False),
        }
        archive = folder / "archive.txt"
        archive.write_bytes(text.read_bytes() * 10)
        streamed = best_time(lambda: sum(piece.sizes["profile"] for piece in io.read_chunks(archive))) / (10 * count)
        return [
            Row("read a Dulles sounding from a large text file", "µs", streamed * 1e6, target=38 / 2.5),
            _igra_row("read IGRA 2, Dulles, zip", DULLES, count),
            _igra_row("read IGRA 2, Dulles, text", text, count),
            *(Row(what, "levels/s", levels / seconds, True) for what, seconds in timings.items()),
        ]
