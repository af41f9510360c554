import numpy as np
import pytest
from scipy.stats import norm

from hypobeam.analysis.frequency import magnitude_frequency


def exact(n, b, lowest):
    """The quantiles of the Gutenberg-Richter law."""
    return lowest - np.log10(1 - (np.arange(n) + 0.5) / n) / b


@pytest.mark.parametrize("b", [0.7, 1.0, 2.2])
def test_the_exact_law_gives_its_b_value_and_akis_error(b):
    law = magnitude_frequency(exact(20_000, b, -2.05)).law
    assert law.b_value == pytest.approx(b, rel=0.003)
    assert law.completeness == pytest.approx(-1.8)
    assert law.n_events == pytest.approx(20_000 * 10 ** (-0.2 * b), abs=1)
    assert 0.99 < law.b_error / (1.645 * b / np.sqrt(law.n_events)) < 1.4
    assert law.expected(np.array([-0.8])) == pytest.approx(law.n_events * 10**-b, rel=0.02)


def test_magnitudes_that_come_rounded_give_the_same():
    magnitudes = exact(5000, 1.3, -1.05)
    assert magnitude_frequency(magnitudes.round(1)).law == magnitude_frequency(magnitudes).law


def test_completeness_rises_past_a_slow_fading_of_small_events():
    magnitudes = exact(400_000, 1.0, -3)
    seen = magnitudes[np.random.default_rng(0).random(magnitudes.size) < norm.cdf(magnitudes, -1.5, 0.3)]
    law = magnitude_frequency(seen).law
    assert norm.cdf(law.completeness, -1.5, 0.3) > 0.85
    assert law.b_value == pytest.approx(1.0, abs=0.05)


@pytest.mark.parametrize(
    ("magnitudes", "why_unfitted"),
    [
        (np.array([]), "only 0 in all"),
        (np.array([1.0, np.nan, 2.0, 1e300]), "only 2 in all"),
        (exact(70, 1.0, -0.05), "at most 44 lie there"),
        (exact(5000, 8.0, -0.05), "span less than"),
        (np.concatenate([np.zeros(400), np.linspace(0, 2, 3000)]), "do not follow"),
    ],
)
def test_no_law_is_fitted_without_grounds(magnitudes, why_unfitted):
    found = magnitude_frequency(magnitudes)
    assert found.law is None
    assert why_unfitted in found.why_unfitted


def test_a_surplus_of_large_events_does_not_raise_completeness():
    law = magnitude_frequency(np.concatenate([exact(4000, 2.0, -0.15), exact(300, 0.7, -0.15)])).law
    assert law.completeness == pytest.approx(0.1)
    assert not law.is_straight


def test_completeness_can_be_set():
    law = magnitude_frequency(exact(5000, 1.0, -2.05), -1.0).law
    assert (law.completeness, law.completeness_error, law.n_events) == (pytest.approx(-1), 0, 500)
    assert law.is_straight
    assert "at most 5 lie there" in magnitude_frequency(exact(5000, 1.0, -2.05), 1.0).why_unfitted
