import numpy as np
import pytest

from hypobeam.wavefield.green import Paths, Sampling
from tests.engine.wavefield.rocks import LAYERS, as_table, independent_code, mismatch


def test_lossy_vti_layers_agree_with_independent_code(field_data):
    if (theirs := independent_code()) is None:
        pytest.skip("tools/wavefield.py is not beside the folder of field recordings")
    sources = np.array([(-120.0, 350, 2356), (10, 200, 2270)])
    for free, shallowest in ((False, 2110), (True, 1900)):
        receivers = np.array([(0.0, 0, shallowest), (30, 0, 2356), (0, 40, 2480)])
        field = theirs.Wavefield(as_table(LAYERS), sources, receivers, 500, 160, 200, surface=free)
        strata, sampling = (
            LAYERS.replace(free_surface=free),
            Sampling(0.32, 150, wrap=-np.log(theirs.WRAP), accuracy=10),
        )
        ours = Paths(strata, sampling, sources, receivers).green(strata)
        for function in range(10):
            assert mismatch(ours[..., function, :48], field.green[..., function, :48]) < 2e-3
