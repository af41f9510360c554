"""Files for tests to upload, and a check of what comes back."""

import csv
import io
import zipfile
from pathlib import Path

import numpy as np

STORED = Path(__file__).with_name("stored")
ARCHIVE = STORED / "0.1.0" / "project.hypobeam.zip"


def packed(files):
    """A zip of ``{name: content}``."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, member in files.items():
            archive.writestr(name, member)
    return content.getvalue()


def files_of(folder, *, recordings=True):
    paths = (path for path in sorted(folder.rglob("*")) if path.is_file() and path.name != "truth.csv")
    return {
        path.relative_to(folder).as_posix(): path.read_bytes()
        for path in paths
        if recordings or path.suffix != ".mseed"
    }


def piece(folder, start, end, stations="*", later=0):
    """Part of a survey's recording as miniSEED, between two times in seconds, and dated so much `later`."""
    import obspy

    stream = obspy.read(str(folder / "data" / "*.mseed"), "MSEED").select(station=stations)
    first, step = stream[0].stats.starttime, stream[0].stats.delta
    content = io.BytesIO()
    part = stream.slice(first + start, first + end - step)
    for trace in part:
        trace.stats.starttime += later
    part.write(content, "MSEED")
    return content.getvalue()


def located(text):
    """The positions in a catalog.csv or a truth.csv, in order of time."""
    rows = sorted(csv.DictReader(io.StringIO(text)), key=lambda row: row["origin_time"])
    kept = (row for row in rows if row.get("status", "located") == "located")
    return np.array([[float(row[axis]) for axis in ("easting", "northing", "depth")] for row in kept])


def assert_finds_the_truth(catalog, folder, metres=5):
    found, truth = located(catalog), located((folder / "truth.csv").read_text())
    assert found.shape == truth.shape, catalog
    assert np.linalg.norm(found - truth, axis=1).max() < metres, catalog
