"""The public field recordings and what was published about them. The references are read here and nowhere else."""

import csv
import os
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from hypobeam.io.options import Context
from hypobeam.io.preview import read_file
from hypobeam.io.survey.file import read_survey
from hypobeam.survey.catalog import Catalog
from hypobeam.survey.clock import after, from_datetime
from hypobeam.survey.frame import Frame
from hypobeam.survey.receivers import Receiver
from hypobeam.survey.recording import WaveformSource
from hypobeam.survey.survey import Survey
from hypobeam.survey.values import Floats
from hypobeam.survey.velocity import LayeredModel
from hypobeam.survey.volume import Volume
from hypobeam.validation.report import SkippedError

WELL_J6 = np.array([698_032.0, 4_204_341.0])
BAD_LEVELS = ("ST02", "ST09", "ST16", "ST19")

Reference = tuple[list[int], Floats]
"""Origin times and positions."""


def folder() -> Path:
    stated = os.environ.get("HYPOBEAM_FIELD_DATA", "")
    if not stated or not Path(stated).is_dir():
        raise SkippedError("set HYPOBEAM_FIELD_DATA to the folder of field recordings")
    return Path(stated)


def toc2me(data: Path) -> tuple[Survey, Reference]:
    """The published hypocenters are in the SAC headers, and the origin times in the folders' names."""
    from obspy.io.sac import SACTrace

    survey, times, places = read_survey(data / "toc2me" / "survey.toml"), [], []
    for event in sorted((data / "toc2me" / "events").iterdir()):
        header = SACTrace.read(str(min(event.glob("*.SAC"))), headonly=True)
        times.append(from_datetime(datetime.strptime(f"{event.name}Z", "%Y%m%d%H%M%S.%f%z")))
        places.append([*survey.frame.from_geographic(header.evla, header.evlo), 1000 * header.evdp])
    return survey, (times, np.array(places, dtype=float))


def rutford(data: Path) -> tuple[Survey, Reference]:
    survey = read_survey(data / "rutford" / "survey.toml")
    with (data / "rutford" / "quakemigrate_catalogue_0418-0423.csv").open(encoding="utf-8") as table:
        rows = list(csv.DictReader(table))
    places = [[*survey.frame.from_geographic(float(row["Y"]), float(row["X"])), 1000 * float(row["Z"])] for row in rows]
    return survey, ([from_datetime(datetime.fromisoformat(row["DT"])) for row in rows], np.array(places, dtype=float))


def strongest_of_each(catalog: Catalog, records: tuple[tuple[int, int], ...]) -> Floats:
    """The position of the clearest located event in each triggered record; NaN where there is none."""
    places = np.full((len(records), 3), np.nan)
    for event in sorted(catalog.located, key=lambda event: event.snr or 0):
        for index, (start, end) in enumerate(records):
            if event.location and after(start, -1) < event.time_ns < end:
                places[index] = event.location.position
    return places


def downhole_string(data: Path) -> Survey:
    """No geometry was published. This one is assumed: a source below gives the moveouts that P and S show."""
    return Survey(
        name="Downhole string",
        receivers=tuple(Receiver(name=f"ST{level:02d}", position=(0, 0, 1000 + 30 * level)) for level in range(1, 21)),
        velocity=LayeredModel(vp=(3900,), vs=(2050,)),
        volume=Volume(easting=(-1500, 1500), northing=(-1500, 1500), depth=(1000, 3500), spacing=25),
        waveforms=WaveformSource(paths=tuple(sorted((data / "downhole-string").glob("*.mseed")))),
    )


def azimuth_differences(catalog: Catalog) -> Floats:
    """Degrees from the first event's P motion to each later one's: the median over the levels that passed fidelity."""
    arrivals = [event.arrivals for event in catalog.located if event.arrivals]
    motion = np.array([one.p_direction for one in arrivals])[:, np.isfinite(arrivals[0].p_direction_sigma)]
    doubled = (motion[..., 1] + 1j * motion[..., 0]) ** 2
    return np.degrees(np.nanmedian(np.angle(doubled[1:] * doubled[0].conj()), axis=1)) / 2


def preston_new_road(data: Path) -> dict[str, Any]:
    """Options of the `frac-stage` scenario: the real string in its well, the real layers, and a real stage's place."""
    source, context = data / "preston-new-road", Context(Frame(crs="EPSG:27700"))
    columns = {"northing": "stn", "easting": "ste", "depth": "stz"}
    read: Any = read_file
    well = read(source / "PNR-2_Wellpath.dat", "well", context)
    receivers = [
        receiver.replace(well=well.name, axis=tuple(-well.at(well.nearest(np.array(receiver.position)))[1]))
        for receiver in read(source / "PNR-1z_Stations.dat", "receivers", context, {"columns": columns})
    ]
    middle = np.mean([receiver.position for receiver in receivers], axis=0)
    stages = [stage.perforations[0] for stage in read(source / "PNR-1z_Stages.dat", "stages", context)]
    return {
        "receivers": receivers,
        "velocity": read(source / "velocity_layers.csv", "velocity", context, {"between_rows": "constant"}),
        "centre": min(stages, key=lambda place: abs(np.linalg.norm(place - middle) - 400)),
    }
