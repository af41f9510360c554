import numpy as np
import pytest

from hypobeam.locate.beam.kernel import sum_beams
from hypobeam.survey.volume import Volume
from hypobeam.traveltime.layered import LayeredTracer
from tests.engine.locate.plain_beams import bent_beams, straight_beams
from tests.engine.traveltime.grounds import MODELS, model, scatter

VOLUME = Volume(easting=(-500, 450), northing=(-400, 400), depth=(0, 1000), spacing=50)


def bundle(ground, shift=(0, 0, 0), volume=VOLUME):
    rng = np.random.default_rng(0)
    receivers = np.r_[scatter(1, 11, width=700), [[0, 0, 500]]] + shift
    directions = np.r_[rng.normal(size=(11, 3)), [[0, 0, 1]]]
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    paths = LayeredTracer(ground, receivers).shoot(np.tile(np.arange(12), 2), np.r_[directions, -directions], volume)
    return receivers, directions, rng.uniform(0.1, 1, 12), paths


@pytest.mark.parametrize("wavelength", [8.0, 150.0])
@pytest.mark.parametrize("shift", [(0, 0, 0), (700_000, 6_000_000, 0)], ids=["local", "projected"])
def test_straight_beams_match_plain_numpy(wavelength, shift):
    volume = VOLUME.replace(easting=np.add(VOLUME.easting, shift[0]), northing=np.add(VOLUME.northing, shift[1]))
    receivers, directions, energies, paths = bundle(model([0], [4000]), shift, volume)
    plain = straight_beams(receivers, directions, energies, wavelength, volume.nodes())
    image = sum_beams(paths, np.tile(energies, 2), wavelength, volume)
    assert (image.shape, image.dtype) == (volume.shape, np.float32)
    np.testing.assert_allclose(image.ravel(), plain, atol=1e-5 * plain.max())


@pytest.mark.parametrize("name", ["layers", "shadows", "shale"])
def test_bent_beams_match_plain_numpy(name):
    *_, energies, paths = bundle(MODELS[name])
    plain = bent_beams([paths.ray(k) for k in range(24)], np.tile(energies, 2), 40.0, VOLUME.nodes())
    errors = abs(sum_beams(paths, np.tile(energies, 2), 40.0, VOLUME).ravel() - plain) / plain.max()
    # A node that is as near to two segments as float32 can tell may take either's ray length.
    assert np.quantile(errors, 0.995) < 1e-5
    assert errors.max() < 1e-3


def test_the_image_does_not_depend_on_the_number_of_threads(monkeypatch):
    *_, energies, paths = bundle(MODELS["layers"])
    images = []
    for threads in "13":
        monkeypatch.setenv("HYPOBEAM_THREADS", threads)
        images.append(sum_beams(paths, np.tile(energies, 2), 40.0, VOLUME))
    np.testing.assert_array_equal(*images)
