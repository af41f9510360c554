import numpy as np
import pytest

from hypobeam.survey.strata import Strata
from hypobeam.survey.velocity import LayeredModel
from hypobeam.traveltime.store import cache_folder
from hypobeam.wavefield import tensors
from hypobeam.wavefield.green import Paths, Sampling
from hypobeam.wavefield.layers import upscaled
from hypobeam.wavefield.library import Library
from tests.engine.wavefield.rocks import LAYERS, mismatch

TENSOR = np.array([[0.3, -1.0, 0.4], [-1.0, 0.8, 0.7], [0.4, 0.7, -0.5]])
ROCK = Strata.of([0], 200.0, vp=4000, vs=2200, density=2400, qp=100, qs=60)


def motion(green, source, receivers, tensor=TENSOR):
    angles = tensors.bearings(source[None], receivers)[1][0]
    axes = np.tile(np.eye(3), (len(receivers), 1, 1))
    return tensors.projections(angles, axes) * (tensors.as_parts(tensor) @ tensors.shares(angles))[:, None] @ green


def full_space(offset, s, vp, vs, density):
    """Equation 4.29 of Aki and Richards (2002), transformed."""
    r = np.linalg.norm(offset)
    line, p, shear = offset / r, np.exp(-s * r / vp), np.exp(-s * r / vs)
    along, pushed, swelling = line * (line @ TENSOR @ line), TENSOR @ line, line * np.trace(TENSOR)
    terms = [
        (15 * along - 3 * swelling - 6 * pushed, (p * (r / vp + 1 / s) - shear * (r / vs + 1 / s)) / s / r**4),
        (6 * along - swelling - 2 * pushed, p / (vp * r) ** 2),
        (swelling + 3 * pushed - 6 * along, shear / (vs * r) ** 2),
        (along, s * p / vp**3 / r),
        (pushed - along, s * shear / vs**3 / r),
    ]
    return sum(np.outer(*term) for term in terms) / (4 * np.pi * density)


@pytest.mark.parametrize("scale", [1.0, 100.0])
def test_a_full_space_has_the_closed_form_with_its_near_field(scale):
    """Interfaces between equal layers must change nothing. Receivers lie level with the source and straight above."""
    strata = Strata.of(scale * np.array([0, 90, 100, 170]), 100.0, vp=4000, vs=2200, density=2400, qp=1e12, qs=1e12)
    source = scale * np.array([10.0, 20, 100])
    receivers = scale * np.array([(200.0, -90, 30), (-150, 60, 100), (10, 20, -50), (60, 130, 260)])
    sampling = Sampling(0.16 * scale, 195 / scale, wrap=5.0, accuracy=9.0)
    ours = motion(Paths(strata, sampling, source[None], receivers).green(strata, moment=1e15)[0], source, receivers)
    for own, receiver in zip(ours, receivers, strict=True):
        assert mismatch(own, 1e15 * full_space(receiver - source, sampling.s, 4000, 2200, 2400)) < 2e-3


def test_sh_in_a_lossy_vti_rock_has_the_closed_form():
    """Along its strike a vertical fault sends SH alone, on ellipsoids. The near field, left out here, is under 2%.

    P is made lossy too, or its near field would outlast S.
    """
    strata, sampling = (
        ROCK.replace(gamma=[0.2], epsilon=[0.15], delta=[0.05], qp=[15]),
        Sampling(0.6, 214, wrap=3.0, accuracy=7.0),
    )
    source, receiver, s = np.array([0.0, 0, 800]), np.array([[1200.0, 0, 200]]), sampling.s[64:128]
    tensor = np.array([[0, 1.0, 0], [1, 0, 0], [0, 0, 0]])
    ours = motion(Paths(strata, sampling, source[None], receiver).green(strata)[0], source, receiver, tensor)[
        0, 1, 64:128
    ]
    speed = 2200 * (s / (2 * np.pi * 200)) ** (np.arctan(1 / 60) / np.pi)
    stretched = np.hypot(1200 / np.sqrt(1.4), 600)
    slowness = 1200 / 1.4 / stretched / speed
    assert (
        mismatch(ours, s * slowness * np.exp(-s * stretched / speed) / (4 * np.pi * 2400 * 1.4 * speed**2 * stretched))
        < 0.03
    )


def test_a_tensor_given_in_another_rock_makes_the_same_waves():
    source, receivers = np.array([0.0, 300, 2230]), np.array([(0.0, 0, 2100), (50, 0, 2350)])
    lossless = (one.replace(qp=1e12 + 0 * one.qp, qs=1e12 + 0 * one.qs) for one in (LAYERS, ROCK))
    strata, rock = lossless
    paths = Paths(strata, Sampling(0.2, 75), source[None], receivers)
    own = tensors.as_tensor(tensors.moved(tensors.as_parts(TENSOR), rock, strata, 2230))
    assert not np.allclose(own, TENSOR, atol=0.2)
    given, plain = (
        motion(paths.green(strata, rock)[0], source, receivers),
        motion(paths.green(strata)[0], source, receivers, own),
    )
    assert mismatch(given, plain) < 1e-4


def test_the_library_is_read_between_its_nodes_and_kept_on_disk():
    sampling, receivers = Sampling(0.2, 150), np.array([(0.0, 0, 2200), (0, 0, 2330)])
    sources = np.array([(301.7, 0, 2351.3), (0, 244.4, 2318.1), (455.0, 0, 2431.9)])

    def read(**shift):
        library = Library(LAYERS, ROCK, sampling, receivers[:, 2], LAYERS.speeds(2200, 2450), (4.0, 2.4))
        ranges = tensors.bearings(sources, receivers)[0] + shift.get("range", 0)
        return library, ranges, library.green(sources[:, 2] + shift.get("depth", 0), ranges, sampling.blocks)

    library, ranges, (green, outward, downward) = read()
    delay = np.exp(-1j * sampling.s.imag * library.slowness * ranges[..., None, None])
    direct = Paths(LAYERS, sampling, sources, receivers).green(LAYERS, ROCK, moment=library.gain)
    assert mismatch((green * delay)[..., 3:24], direct[..., 3:24]) < 0.02
    files = sorted(cache_folder().glob("green-*"))
    inodes = [file.stat().st_ino for file in files]
    assert mismatch((read(range=0.01)[2][0] - green) / 0.01, outward) < 0.01
    assert mismatch((read(depth=0.01)[2][0] - green) / 0.01, downward) < 0.01
    assert files
    assert [file.stat().st_ino for file in sorted(cache_folder().glob("green-*"))] == inodes


def test_thin_layers_become_the_anisotropic_rock_of_backus():
    vs = np.tile([2000.0, 3000], 300)
    model = LayeredModel(depth=tuple(np.arange(600.0)), vp=tuple(1.8 * vs), vs=tuple(vs))
    _, vertical, _, _, gamma = upscaled(model, np.array([170.0, 430]), 100, 1).columns[:, 0]
    assert vertical == pytest.approx(np.mean(vs**-2.0) ** -0.5)
    assert vertical * np.sqrt(1 + 2 * gamma) == pytest.approx(np.mean(vs**2) ** 0.5)


def test_a_log_keeps_its_sharp_interfaces():
    depth = np.arange(1800.0, 2600, 2)
    vp = LAYERS.vp[LAYERS.layer_at(depth)] * np.random.default_rng(0).normal(1, 0.01, len(depth))
    model = LayeredModel(depth=tuple(depth), vp=tuple(vp), vs=tuple(vp / 1.8))
    edges = upscaled(model, np.array([2100.0, 2400]), 300, 12).edges
    assert len(edges) == 13
    assert set(LAYERS.top[1:]) <= set(edges)
