import numpy as np
import pytest

from hypobeam.errors import InputError
from hypobeam.traveltime.layered import LayeredTracer
from tests.engine.traveltime.grounds import VOLUME, distance_to_polyline, model, scatter


def stiffness_tensor(vp, vs, epsilon, delta, gamma):
    c33, c44 = vp**2, vs**2
    c11, c66 = c33 * (1 + 2 * epsilon), c44 * (1 + 2 * gamma)
    c13 = np.sqrt(2 * delta * c33 * (c33 - c44) + (c33 - c44) ** 2) - c44
    voigt = np.diag([c11, c11, c33, c44, c44, c66])
    voigt[0, 1] = voigt[1, 0] = c11 - 2 * c66
    voigt[:2, 2] = voigt[2, :2] = c13
    index = np.array([[0, 5, 4], [5, 1, 3], [4, 3, 2]])
    return voigt[index[:, :, None, None], index]


@pytest.mark.parametrize("thomsen", [(0.3, 0.05, 0.4), (0.1, 0.25, 0.05), (0.2, -0.1, -0.1)])
@pytest.mark.parametrize("phase", "PS")
def test_rays_follow_the_full_christoffel_equation(thomsen, phase):
    tensor = stiffness_tensor(3600, 2000, *thomsen)
    epsilon, delta, gamma = thomsen
    tracer = LayeredTracer(model([0], [3600], epsilon=(epsilon,), delta=(delta,), gamma=(gamma,)), [[0, 0, 0]])
    for normal in np.r_[np.random.default_rng(0).normal(size=(30, 3)), [[1, 0, 0]]]:
        normal /= np.linalg.norm(normal)
        squares, motions = np.linalg.eigh(np.einsum("ijkl,j,l", tensor, normal, normal))
        mode = 2 if phase == "P" else np.argmax(abs(np.cross(normal, [0, 0, 1]) @ motions))
        motion, slowness = motions[:, mode], normal / np.sqrt(squares[mode])
        group = np.einsum("ijkl,j,k,l", tensor, motion, motion, slowness)
        rays = tracer.rays(-0.2 * group, phase)
        assert rays.time[0, 0] == pytest.approx(0.2, rel=1e-9)
        np.testing.assert_allclose(rays.gradient[0, 0], -slowness, atol=1e-10)
        expected = motion * np.sign(motion @ normal) if phase == "P" else group / np.linalg.norm(group)
        np.testing.assert_allclose(rays.direction[0, 0], expected, atol=1e-6)


def test_an_elliptical_gradient_is_a_stretched_isotropic_one():
    rows, stretch = ([-500, 2500], [2500, 5000], "linear"), np.array([1.2, 1.2, 1])
    sources, receivers = scatter(0, 20), scatter(1, 6)
    tracer = LayeredTracer(model(*rows, epsilon=(0.22, 0.22), delta=(0.22, 0.22)), receivers)
    rays = tracer.rays(sources, "P")
    plain = LayeredTracer(model(*rows), receivers / stretch).times(sources / stretch, "P")
    np.testing.assert_allclose(rays.time, plain, rtol=5e-4)
    paths = tracer.shoot(np.arange(6), -rays.direction[0], VOLUME)
    assert np.median([distance_to_polyline(sources[0], paths.ray(k)) for k in range(6)]) < 1


def test_impossible_parameters_are_refused():
    with pytest.raises(InputError, match="depth 400 m"):
        LayeredTracer(model([0, 400], [3000, 3500], delta=(0.0, -0.45)), [[0, 0, 0]])
