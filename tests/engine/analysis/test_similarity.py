"""Correlation, families and Vp/Vs, against waves and times that are written down here."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from hypobeam.analysis.similarity.alignment import aligned
from hypobeam.analysis.similarity.correlation import correlate
from hypobeam.analysis.similarity.families import find_families
from hypobeam.analysis.similarity.snippets import Shape
from hypobeam.analysis.vp_vs import fit_ratio

SHAPE, PAIR = Shape(1000.0, 0.01), np.array([[0, 1]])


def snippets(late, *, noise=0.0, turn=0.0, sign=1, decay=0.008):
    """Two events. The second's wave is `late` at each receiver, and turned about the tool."""
    rng, found = np.random.default_rng(1), np.zeros((2, 2, len(late)), SHAPE.dtype)
    times = (np.arange(SHAPE.length + 2 * SHAPE.reach) - SHAPE.reach - SHAPE.lead) / SHAPE.sample_rate - 0.008
    for event, (delay, angle, size) in enumerate(((0 * late, 0.4, 1), (late, 0.4 + turn, sign))):
        at = times - delay[:, None, None]
        wave = size * np.sin(2 * np.pi * at / SHAPE.period) * np.exp(-((at / decay) ** 2))
        hiss = gaussian_filter1d(rng.normal(size=(2, len(late), 3, times.size)), 1.2)
        motion = wave * np.array([[np.cos(angle)], [np.sin(angle)], [0.5]]) + noise * hiss / hiss.std()
        found["samples"][event] = np.round(10_000 * motion)
    found["noise"], found["doubt"] = max((10_000 * noise) ** 2, 1), 0.002
    found["length"], found["trusted"] = SHAPE.length, 1
    return found


@pytest.mark.parametrize("sign", [1, -1])
def test_delays_and_turns_are_exact_between_samples_whatever_the_polarity(sign):
    late = np.linspace(-0.003, 0.003, 25)
    cut = snippets(late, turn=0.05, sign=sign)
    found = correlate(cut, PAIR, SHAPE)
    assert found.difference[0, :2] == pytest.approx(np.tile(-late, (2, 1)), abs=1e-5)
    assert found.difference[0, 2] == pytest.approx(-0.05, abs=1e-3)
    assert found.similarity[0] == pytest.approx(sign, abs=0.01)
    first, second = aligned(cut, found, SHAPE, 1, 0)[1][:, 2]
    assert np.corrcoef(first, sign * second)[0, 1] > 0.999


def test_noisy_delays_skip_no_cycle_and_state_their_errors():
    late = np.random.default_rng(2).normal(0, 0.002, 500)
    found = correlate(snippets(late, noise=0.12), PAIR, SHAPE)
    miss = found.difference[0, :2] + late
    assert np.isfinite(miss).mean() > 0.8
    assert (np.abs(miss) > SHAPE.period / 4).mean() < 0.005
    assert 0.6 < np.nanmedian(np.abs(miss) / np.sqrt(found.variance[0, :2])) / 0.6745 < 1.3


def test_noise_and_dead_receivers_give_no_delays():
    cut = snippets(np.zeros(300), noise=0.3, sign=0)
    cut["length"][1, :, :10] = 0
    found = correlate(cut, PAIR, SHAPE)
    assert np.isnan(found.difference[0, :, :10]).all()
    assert np.isfinite(found.difference[0, :2]).mean() < 0.03
    assert abs(found.similarity[0]) < 0.3


def test_an_event_between_two_families_does_not_join_them():
    similarity = np.full((9, 9), 0.2)
    similarity[:4, :4], similarity[4:7, 4:7], similarity[:7, 7] = 0.95, 0.9, [0.8] * 4 + [0.75] * 3
    pairs = np.column_stack(np.triu_indices(9, 1))
    assert find_families(9, pairs, similarity[tuple(pairs.T)], 0.7).tolist() == [1, 1, 1, 1, 2, 2, 2, 1, 0]


def test_vp_vs_survives_wrong_picks_and_its_error_is_true():
    rng, misses = np.random.default_rng(3), []
    for _ in range(150):
        travel, origin = rng.uniform(0.3, 0.6, (1, 20)), rng.uniform(0, 100)
        p, s = origin + travel + rng.normal(0, 0.01, 20), origin + 1.8 * (travel + rng.normal(0, 0.01, 20))
        s[0, :2] += 0.3
        ratio = fit_ratio(p, s).ratio
        misses.append((ratio.value - 1.8, ratio.error))
    miss, error = np.array(misses).T
    assert abs(miss.mean()) < 0.015
    assert 0.83 < (np.abs(miss) < 1.645 * error).mean() < 0.97


def test_vp_vs_is_withheld_where_the_times_cannot_give_it():
    assert fit_ratio(np.array([[0.1, 0.2, 0.3]]), np.array([[0.2, 0.4, 0.6]])) is None
    assert fit_ratio(np.full((1, 8), 0.1), np.full((1, 8), 0.2)) is None
    assert fit_ratio(*np.zeros((2, 0, 0))) is None
