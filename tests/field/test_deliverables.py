"""A real job's deliverables, and a catalogue whose magnitudes bend."""

import csv

import numpy as np
import pytest

from hypobeam.analysis.frequency import magnitude_frequency
from hypobeam.io.options import Context
from hypobeam.io.preview import read_file
from hypobeam.io.tables.units import BARREL
from hypobeam.survey import pumping
from hypobeam.survey.frame import Frame


def test_clean_volumes_are_the_operators(field_data):
    files = (field_data / "mseel/treatment").iterdir()
    logs = [log for path in files for log in read_file(path, "treatment", Context(), {"date_order": "dmy"})]
    volumes = {log.stage: pumping.totals(log).clean_volume / BARREL for log in pumping.match([], logs)[1]}
    with (field_data / "mseel/reference_stages.csv").open() as table:
        stated = {row["stage"]: float(row["clean_fluid [bbl]"]) for row in csv.DictReader(table)}
    assert volumes == pytest.approx(stated, rel=0.04)


def test_the_vendors_shots_lie_at_the_operators_perforations(field_data):
    folder, context = field_data / "mseel", Context(Frame(crs="EPSG:26853"))
    columns = {"md": 2, "inclination": 3, "azimuth": 4, "subsea_depth": 6, "northing": 13, "easting": 14}
    context.wells = (
        read_file(folder / "wells/3H.csv", "well", context, {"columns": columns, "units": {"length": "ft"}}),
    )
    stages = read_file(folder / "wells/3H_perforations.csv", "stages", context, {"units": {"md": "ft"}, "decimal": "."})
    places, misses = {stage.name: np.array(stage.perforations) for stage in stages}, []
    for path in folder.glob("events/*P-*"):
        for shot in read_file(path, "catalog", context, {"columns": {"elevation": 9}}).events:
            assert shot.status == "shot"
            misses.append(np.linalg.norm(places[shot.quantities["stage"]] - shot.location.position, axis=1).min())
    assert (len(stages), len(misses)) == (28, 103)
    assert np.median(misses) < 10


def test_completeness_lies_just_past_the_commonest_magnitude(field_data):
    magnitudes = np.genfromtxt(field_data / "toc2me/Catalog_Eaton2018_SRL.csv", delimiter=",", skip_header=1)[:, 10]
    law = magnitude_frequency(magnitudes).law
    assert -0.1 <= law.completeness < 0.25
    assert law.n_events > 1000
