"""The rules that weigh one detection, on triggers made by hand. Each case turns out otherwise without its rule."""

from types import SimpleNamespace

import numpy as np
import pytest

from hypobeam.detect import screening, thresholds
from hypobeam.detect.association.hypothesis import Hypothesis, SourceFitter
from hypobeam.detect.picking import phases
from hypobeam.detect.picking.measuring import PhasePicks
from hypobeam.detect.trigger import _odds
from hypobeam.inversion.site import Site
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.plan import Prior
from tests.engine.constant_ground import string, survey_of

COUNT, PERIOD, THRESHOLD = 10, 0.01, 20.0
SITE = Site(survey_of(string(COUNT)))


def hypothesis(times, trigger, evidence, prior=0.0):
    predicted = np.repeat(np.c_[list(times)], COUNT, axis=1)
    return Hypothesis(np.zeros(3), 0.0, predicted, trigger, np.full(2, PERIOD), np.array(evidence), 0.0, prior)


def is_coda(p, s, strength, *, before=1.0, power=10.0, with_p=COUNT, prior=0.0):
    """Of a detection beside an event with P at 1 s and S at 1.1 s, whose power is 100 times the noise's."""
    indices = np.arange(4 * COUNT).reshape(2, 2, COUNT)
    indices[1, 0, with_p:] = -1
    triggers = SimpleNamespace(
        time=np.repeat([1.0, 1.1, p, s], COUNT),
        before=np.repeat([1.0, before], 2 * COUNT),
        after=np.repeat([100.0, power], 2 * COUNT),
    )
    evidence = strength * THRESHOLD * np.array([0.4, 0.6] if with_p else [0.0, 1.0])
    event, other = hypothesis((p, s), indices[1], evidence, prior), hypothesis((1.0, 1.1), indices[0], (90, 90))
    traces = SimpleNamespace(period=PERIOD, live=np.ones((COUNT, 3), bool))
    return screening.is_later_arrival(event, other, triggers, traces, THRESHOLD)


def is_chance(scatter, strength):
    excess = np.array([scatter * PERIOD]) ** 2
    return bool(screening.chance_alignment(SimpleNamespace(excess=excess, own_excess=excess), strength, PERIOD))


def keeps_lone_s(count, prior):
    picks = PhasePicks.empty(COUNT), PhasePicks.empty(COUNT)
    picks[1].time[:count] = 1.0
    return screening.too_few_picks(SITE, picks, None, hypothesis((0, 1), None, (0, 30), prior)) is None


def is_p(*, azimuths=0.0, p_directions=0.0, directions=COUNT, nats_for_s=0.0, s_prior=0.0, with_s=0.0):
    """Of a lone arrival whose times favour S by `nats_for_s`, and whose directions favour P by `p_directions`."""
    site, angles = SITE.with_prior(Prior(with_s=with_s)), np.radians(np.linspace(0, azimuths, COUNT))
    arrivals = Arrivals.of(
        COUNT,
        p_time=np.zeros(COUNT),
        p_direction=np.c_[np.sin(angles), np.cos(angles), 0 * angles],
        p_direction_sigma=np.full(COUNT, 0.02),
        roll_sigma=np.zeros(COUNT),
    )
    observations = SimpleNamespace(site=site, counts=[COUNT, 0, directions, 0, 0])
    fit = {"observations": observations, "position": np.array([300.0, 250, 2100]), "head_waves": False}
    as_p = SimpleNamespace(**fit, cost=nats_for_s - p_directions, direction_cost=-p_directions)
    as_s = SimpleNamespace(**fit, cost=0.0, direction_cost=0.0)
    odds = iter([0.0, s_prior])
    return phases.is_p_wave(arrivals, site, as_p, as_s, SimpleNamespace(log_odds=lambda _: [next(odds)]))


def expected_odds():
    """Of a record whose noise triggers once a period. An honest likelihood ratio averages 1."""
    surprise = 2 + np.random.default_rng(0).exponential(1, 60_000)
    return _odds(surprise, PERIOD, 600.0).sum() / 600


def says(case, answer, name, without):
    return pytest.param(case, answer, name, without, id=name)


CASES = [
    says(lambda: is_coda(1.15, 1.25, 1.6, before=20), True, "LOUD_CODA", np.inf),
    says(lambda: is_coda(0.84, 0.94, 3, with_p=0), True, "FORERUNNER_PERIODS", 0.0),
    says(lambda: is_coda(1.15, 1.25, 3, with_p=2), True, "WIDELY_SEEN", 0.0),
    says(lambda: is_coda(1.03, 1.13, 3, with_p=0, power=80), True, "ECHO_PERIODS", 0.0),
    says(lambda: is_coda(1.12, 1.22, 3, with_p=0, power=80), False, "LOUDEST_REFLECTION", np.inf),
    says(lambda: is_coda(1.12, 1.22, 3, with_p=0, prior=2), False, "IN_CLOUD", np.inf),
    says(lambda: is_coda(1.12, 1.22, 3, with_p=0), True, "CODA_PERIODS", 0.0),
    says(lambda: is_coda(1.4, 1.5, 1.1, with_p=0, before=3), True, "STILL_RINGING", np.inf),
    says(lambda: is_coda(1.15, 1.25, 1.1), True, "FAINT", 1.0),
    says(lambda: is_chance(1.0, 1.05) and not is_chance(1.0, 2), True, "MARGINAL_SCATTER", np.inf),
    says(lambda: keeps_lone_s(8, 2.0) and not keeps_lone_s(8, 0.0), True, "S_PICKS", np.inf),
    says(lambda: is_p(nats_for_s=2) and not is_p(nats_for_s=-2, with_s=0.9), True, "P_PREFERENCE", 0.0),
    says(lambda: is_p(azimuths=120), False, "ONE_AZIMUTH", np.inf),
    says(lambda: is_p(p_directions=60, nats_for_s=12), False, "DIRECTION_EVIDENCE", np.inf),
    says(lambda: is_p(p_directions=5, nats_for_s=6), False, "INDEPENDENT_DIRECTIONS", np.inf),
    says(lambda: is_p(s_prior=2), False, "NAMING_PRIOR", 0.0),
    says(lambda: expected_odds() < 1.05, True, "RARE_TRIGGERS", np.inf),
]


@pytest.mark.parametrize(("case", "answer", "name", "without"), CASES)
def test_the_rule_decides_its_case(case, answer, name, without, monkeypatch):
    assert case() == answer
    monkeypatch.setattr(thresholds, name, without)
    assert case() != answer


def test_an_event_that_shows_both_phases_in_a_quiet_coda_is_kept():
    assert not is_coda(1.15, 1.25, 1.6)


def test_names_are_likelier_with_p_out_of_the_noise_and_a_stronger_s_at_right_angles():
    """The triggers are a P, its S, and a weaker wave that moves like S in the coda."""
    triggers = SimpleNamespace(
        time=np.arange(3.0),
        before=np.array([1.0, 5, 30]),
        after=np.array([10.0, 90, 40]),
        motion=np.eye(3)[[0, 1, 1]],
    )
    fitter = SourceFitter(SITE, triggers, *[None] * 4, PERIOD, THRESHOLD)
    taken = np.repeat(np.array([[0, 1], [1, 2]])[..., None], COUNT, axis=2)
    for nats in (fitter._sequence(taken), fitter._orthogonality(taken)):
        assert nats[0] > nats[1] + COUNT
