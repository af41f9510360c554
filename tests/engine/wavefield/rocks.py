"""Rock for the tests and the benchmark of Green's functions, and the independent code that they are held against."""

import importlib.util
import os
from pathlib import Path
from unittest.mock import patch

import numba
import numpy as np

from hypobeam.survey.strata import Strata

SHALE = np.array([1, 0, 1, 0, 1, 0, 1, 0, 0])
LAYERS = Strata.of(
    [1900, 2080, 2150, 2190, 2260, 2280, 2300, 2400, 2470],
    200.0,
    vp=[4300, 4800, 4400, 5600, 4100, 5400, 3900, 5700, 6100],
    vs=[2450, 2700, 2500, 3000, 2400, 2950, 2300, 3050, 3300],
    density=2680 - 200 * SHALE,
    qp=100,
    qs=60,
    epsilon=0.15 * SHALE,
    delta=0.08 * SHALE,
    gamma=0.18 * SHALE,
)


def independent_code():
    """tools/wavefield.py beside the folder that HYPOBEAM_FIELD_DATA names, or None."""
    path = Path(os.environ.get("HYPOBEAM_FIELD_DATA", ".")).resolve().parent / "tools" / "wavefield.py"
    if not path.is_file():
        return None
    spec = importlib.util.spec_from_file_location("independent_wavefield", path)
    module, compile_plainly = importlib.util.module_from_spec(spec), numba.njit
    # Its folder may be read-only.
    with patch("numba.njit", lambda **options: compile_plainly(**options | {"cache": False})):
        spec.loader.exec_module(module)
    return module


def as_table(strata):
    return np.transpose([column for _, column in strata if isinstance(column, np.ndarray)])


def mismatch(ours, theirs):
    return np.linalg.norm(np.asarray(ours, complex) - theirs) / np.linalg.norm(np.asarray(theirs, complex))
