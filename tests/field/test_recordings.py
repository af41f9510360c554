"""The figures that the field recordings have to reach, with default settings."""

import csv

import numpy as np
import pytest

import hypobeam
from hypobeam.validation.studies import field_data as sites


@pytest.mark.parametrize("site", [sites.toc2me, sites.rutford, sites.yangquan, sites.downhole_string])
def test_real_recordings(site, field_data):
    assert [check for check in site(field_data) if not check.met] == []


@pytest.mark.parametrize(("method", "metres"), [("joint", 5), ("beam", 25 * np.sqrt(3))])
def test_two_wells(method, metres, field_data):
    with (field_data / "two-wells/truth.csv").open() as table:
        truth = [[float(row[axis]) for axis in ("easting", "northing", "depth")] for row in csv.DictReader(table)]
    catalog = hypobeam.run(hypobeam.read_survey(field_data / "two-wells/survey.toml"), method=method)
    assert [event.status for event in catalog.events] == ["located"] * 5
    assert (
        np.linalg.norm([event.location.position for event in catalog.events] - np.array(truth), axis=1).max() < metres
    )
