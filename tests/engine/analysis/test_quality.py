import numpy as np
import pytest

from hypobeam.analysis.quality import grade
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.catalog import Location
from tests.engine.constant_ground import string

RECEIVERS = string(12)
CLEAR = Arrivals.of(12, p_time=np.full(12, 0.1), s_time=np.full(12, 0.2), p_snr=np.full(12, 10.0), strength=5.0)
TIGHT = Location(
    method="joint",
    position=(500, 0, 1800),
    origin_time_ns=0,
    covariance=25 * np.eye(3),
    n_receivers=12,
    p_weight=np.ones(12),
    s_weight=np.ones(12),
)


@pytest.mark.parametrize(
    ("arrivals", "location", "expected"),
    [
        ({}, {}, "A"),
        ({"strength": None, "p_snr": np.full(12, np.nan)}, {}, "A"),
        ({}, {"covariance": 15**2 * np.eye(3)}, "B"),
        ({}, {"covariance": 50**2 * np.eye(3)}, "C"),
        ({}, {"covariance": 200**2 * np.eye(3)}, "D"),
        ({"p_snr": np.full(12, 1.3)}, {}, "C"),
        ({"strength": 1.8}, {}, "C"),
        ({"strength": 1.4}, {}, "D"),
        ({}, {"s_weight": np.repeat([0.1, 1], [8, 4])}, "C"),
        ({}, {"scatter": {"p_time": 0.01}}, "C"),
        ({}, {"flags": ("edge",)}, "D"),
    ],
)
def test_a_small_error_alone_earns_no_good_grade(arrivals, location, expected):
    assert grade(TIGHT.replace(**location), CLEAR.replace(**arrivals), RECEIVERS) == expected


def test_distant_receivers_do_not_flatter_an_error():
    receivers = np.vstack([RECEIVERS, string(24, (90_000, 0, 0))])
    arrivals = Arrivals.of(36, p_time=np.full(36, 0.1))
    assert grade(TIGHT.replace(covariance=50**2 * np.eye(3)), arrivals, receivers) == "C"
