"""The imaging methods on volumes that are too large, too thin or in the wrong place."""

import numpy as np
import pytest

from hypobeam.errors import NotLocatedError
from hypobeam.locate import beam, beam_instant, semblance
from hypobeam.traveltime import tables
from tests.engine.locate.waves import SLIP, TWO_WELLS, VOLUME, miss, record, site_of

every_method = pytest.mark.parametrize("method", [beam, beam_instant, semblance])


@every_method
def test_a_large_table_of_times_is_made_on_a_coarser_grid(method, monkeypatch):
    monkeypatch.setattr(tables, "COMFORTABLE_NODE_TIMES", 200_000)
    assert tables.table_grid(VOLUME, 24).spacing == 75
    assert miss(method.locate(record(TWO_WELLS, tensor=SLIP), site_of(TWO_WELLS, beam_times="always"))) < 25


@every_method
def test_a_volume_one_node_thick(method):
    site = site_of(TWO_WELLS, volume=VOLUME.replace(depth=(620, 621)), beam_times="always")
    location = method.locate(record(TWO_WELLS), site)
    assert miss(location) < 25
    assert np.linalg.eigvalsh(location.covariance).min() > 0


@every_method
def test_a_volume_far_from_the_source_gives_no_location(method):
    site = site_of(TWO_WELLS, volume=VOLUME.replace(easting=(-9000, -8500), depth=(6000, 6500)))
    with pytest.raises(NotLocatedError):
        method.locate(record(TWO_WELLS), site)
