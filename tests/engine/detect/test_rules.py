"""Each rule of the detector, with a recording that goes wrong when the rule is switched off."""

import numpy as np
import pytest

import hypobeam
from hypobeam.detect import screening, thresholds
from hypobeam.detect.association.search import Association
from hypobeam.detect.picking.measuring import PhasePicks
from hypobeam.detect.picking.phases import order_phases
from hypobeam.detect.picking.picker import Picker
from hypobeam.detect.trigger import find_triggers
from hypobeam.detect.whitened import whiten
from hypobeam.inversion.site import Site
from hypobeam.pipeline import Processor, waveforms
from hypobeam.survey.plan import Prior
from hypobeam.survey.velocity import LayeredModel
from hypobeam.survey.volume import Volume
from tests.engine.constant_ground import VP, VS, Ground, double_couple, string, survey_of, two_strings
from tests.engine.detect import test_events as events
from tests.engine.detect.surface_network import Network

SOURCE = events.SOURCE


def run(ground, **fields):
    return hypobeam.run(survey_of(ground.positions, **fields), ground.recording())


def mirror_image_with_both_phases():
    ground = Ground(string(), 1.5)
    tensor = double_couple(ground.rng)
    ground.add_event(SOURCE - [0, 0, 250], 0.3, 40, tensor)
    ground.add_event(SOURCE + np.array([300, 250, 400]), 0.3, 15, tensor)
    assert len(run(ground).located) == 1


def lone_reflection():
    ground = Ground(string(), 1.5)
    ground.add_event(SOURCE, 0.3, 40, double_couple(ground.rng))
    reflected = 0.36 + ground.travel_times(SOURCE * [1.5, 1.5, 0.7], VS)
    ground.add(reflected, np.tile(12 * np.array([-0.64, 0.77, 0]), (16, 1)))
    assert len(run(ground).events) == 1


def burst_of_noise():
    ground = Ground(string(), 1.5)
    for first, own in zip(
        np.rint((0.5 + ground.travel_times(SOURCE)) * ground.rate).astype(int), ground.motion, strict=True
    ):
        own[:, first : first + 200] += ground.rng.normal(0, 8, (3, 200))
    assert not run(ground).located


def reflection_behind_p():
    ground = Ground(string(), 1.0)
    ground.add_event(SOURCE, 0.3, 40, np.eye(3) + double_couple(ground.rng) / 2)
    ground.add(0.3 + ground.travel_times(SOURCE) + 2.5 / ground.frequency, np.tile([30.0, -30.0, 0], (16, 1)))
    (event,) = run(ground, processing={"window_periods": 5}).located
    assert np.median(np.diff(event.arrivals.p_window)) < 3 / ground.frequency


def conversion_ahead_of_s():
    network = Network(3)
    for onsets in network.onsets:
        network.add_train(onsets[1] - 0.4, np.array([16.0, 16, 5]), (5, 15), decay=0.3)
    errors, _ = network.pick_errors(hypobeam.run(network.survey(), network.recording()).located)
    assert np.mean(np.abs(errors[:, 1]) < 0.08) > 0.9


def swings_of_a_loud_coda():
    network = Network(1)
    for lag in (1.0, 1.8):
        network.add_train(network.onsets[0][1] + lag, np.array([14, 14, 4.0]), (5, 15), decay=0.6)
    assert len(hypobeam.run(network.survey(), network.recording()).located) == 1


def early_clock():
    ground = Ground(two_strings(), 1.0)
    ground.add_event(SOURCE, 0.3, 30, delays=-0.05 * (np.arange(20) == 7))
    assert run(ground).located[0].location.p_residual[7] == pytest.approx(-0.05, abs=0.002)


def lone_s_on_unoriented_tools():
    ground = Ground(string(), 1.0)
    ground.add(0.3 + ground.travel_times(SOURCE * [0.3, 0.3, 1.1], VS), np.tile([20.0, 0, 0], (16, 1)))
    catalog = hypobeam.run(survey_of(ground.positions), ground.recording(layout="12Z"))
    assert [event.reason for event in catalog.events] == ["only an S wave shows, with no direct P"]


def lone_s_among_other_events():
    """SH from the cloud, sped up by a fast bed, looks like P from a right angle away."""
    ground = Ground(string(8, (0, 0, 2060), (0, 0, 12)), 3.6)
    events.swarm(ground, 5, 0.6)
    arrival = 3.2 + ground.travel_times(SOURCE, VP) + 4e-4 * (-1) ** np.arange(8)
    ground.add(arrival, np.tile(20 * np.array([-0.64, 0.77, 0]), (8, 1)))
    volume = Volume(easting=(-2500, 2500), northing=(-2500, 2500), depth=(1800, 2400), spacing=50)
    assert "s-only" in run(ground, volume=volume).located[-1].location.flags


def found_in(network, **fields):
    return hypobeam.run(network.survey(**fields), network.recording()).located


def weak_p_beside_a_clear_s():
    ground = Ground(string(), 1.0)
    ground.add_event(SOURCE, 0.3, 2, phases="P")
    ground.add_event(SOURCE, 0.3, 10, double_couple(ground.rng), phases="S")
    assert np.isfinite(run(ground).located[0].arrivals.p_time).sum() >= 15


def conversion_on_the_vertical():
    network = Network(2)
    for onsets in network.onsets:
        network.add_train(onsets[1] - 0.15, np.array([3, 3, 30.0]), (8, 25), decay=0.3)
    assert np.mean(np.abs(network.pick_errors(found_in(network))[0][:, 1]) < 0.08) > 0.75


def early_clock_far_from_the_source():
    ground = Ground(8 * two_strings(), 4.0, frequency=200)
    ground.add_event(8 * SOURCE, 0.3, 20, delays=-0.13 * (np.arange(20) == 7))
    assert run(ground, scale=8).located[0].location.p_residual[7] == pytest.approx(-0.13, abs=0.002)


def modest_event_on_four_tools():
    ground = Ground(string(4, step=(0, 0, 60)), 1.0)
    ground.add_event(SOURCE, 0.3, 2.7)
    assert "faint" not in run(ground).located[0].location.flags


def bursts_where_s_would_be():
    ground = Ground(string(), 1.0)
    ground.add_event(SOURCE, 0.3, 20)
    ground.add(0.3 + ground.travel_times(SOURCE, VS), np.outer(np.arange(16) % 6 == 0, [-2.5, 3, 0]))
    assert np.isnan(run(ground).located[0].arrivals.s_time).all()


def nothing(*_):
    return None


RULES = [
    (mirror_image_with_both_phases, screening, "is_mirror_image", nothing),
    (lone_reflection, screening, "_stands_alone", lambda *_: True),
    (burst_of_noise, screening, "noise_burst", nothing),
    (early_clock, Picker, "_with_strays", lambda self, event, odds, phase: event.trigger[phase]),
    (lone_s_on_unoriented_tools, screening, "too_few_picks", nothing),
    (lone_s_among_other_events, waveforms, "learn_prior", lambda *_: Prior()),
    (events.test_a_slow_wave_along_the_string_is_rejected_with_its_reason, thresholds, "TOO_SLOW", np.inf),
    (events.test_evidence_counts_for_less_in_the_wake_of_a_far_stronger_event, screening, "is_overshadowed", nothing),
    (reflection_behind_p, thresholds, "TURNED", 0.0),
    (events.test_picks_are_finer_than_a_sample_through_polarity_flips, thresholds, "ALIKE", -1.0),
    (conversion_ahead_of_s, thresholds, "DOMINANCE", 1e9),
    (swings_of_a_loud_coda, screening, "is_later_arrival", nothing),
    (weak_p_beside_a_clear_s, Picker, "pick_predicted", nothing),
    (conversion_on_the_vertical, thresholds, "OTHER_COMPONENTS", 1.0),
    (early_clock_far_from_the_source, thresholds, "STRAY_SHARE", 0.0),
    (modest_event_on_four_tools, thresholds, "EVIDENCE_A_RECEIVER", np.inf),
    (bursts_where_s_would_be, thresholds, "PHASE_EVIDENCE", 0.0),
]


@pytest.mark.parametrize(("check", "owner", "name", "without"), RULES, ids=[rule[2] for rule in RULES])
def test_the_rule_is_needed(check, owner, name, without, monkeypatch):
    if not check.__name__.startswith("test_"):
        check()
    monkeypatch.setattr(owner, name, without)
    with pytest.raises((AssertionError, ValueError, IndexError)):
        check()


def under_slow_ground():
    """The stronger events teach the stations' delays."""
    return found_in(Network(5, 1, delay=0.2, snr=[12, 12, 12, 12, 1.2]))[-1]


def with_a_second_peak_in_the_stack():
    return found_in(Network(1, 2, delay=0.2))[0]


def outside_the_volume():
    volume = Volume(easting=(-3500, 2500), northing=(-1500, 2500), depth=(0, 2000), spacing=200)
    return found_in(Network(1, delay=0.0, snr=4), volume=volume)[0]


EVIDENCE = [
    (under_slow_ground, Site, "with_delays", lambda site: site),
    (with_a_second_peak_in_the_stack, thresholds, "RIVAL", 1.0),
    (outside_the_volume, thresholds, "OVERSHOOT", 0.0),
]


@pytest.mark.parametrize(("event", "owner", "name", "without"), EVIDENCE, ids=[rule[2] for rule in EVIDENCE])
def test_the_rule_brings_a_true_event_more_evidence(event, owner, name, without, monkeypatch):
    strength = event().arrivals.strength
    monkeypatch.setattr(owner, name, without)
    assert event().arrivals.strength < 0.95 * strength


def associated(ground, **fields):
    """The association of a recording, its triggers, and its strongest event once that has taken its own."""
    processor = Processor(survey_of(ground.positions, **fields), ground.recording())
    context = processor.context(processor.prepare())
    traces = context.traces(*context.plan.chunks[0])
    triggers = find_triggers(traces, whiten(traces))
    association = Association(context.site, context.sensors, traces, triggers)
    return association, triggers, max(association, key=lambda event: event.score)


def test_an_event_takes_the_triggers_of_its_own_ringing():
    ground = Ground(string(), 1.0)
    ground.add_event(SOURCE, 0.3, 20, double_couple(ground.rng))
    ringing = 0.3 + ground.travel_times(SOURCE) + 3 / ground.frequency
    ground.add(ringing, np.outer(np.arange(16) < 2, [-30, 30, 0]))
    association, triggers, _ = associated(ground)
    own = np.flatnonzero(np.abs(triggers.time[: triggers.offsets[1]] - ringing[0]) < 0.004)
    assert triggers.odds[own].max() > 1
    assert not association.odds[own].any()


def test_triggers_are_never_held_closer_to_a_moveout_than_an_inexact_model_allows():
    ground = Ground(8 * two_strings(), 4.0, frequency=200)
    ground.add_event(8 * SOURCE, 0.3, 20)
    exact = associated(ground, scale=8)[2].scatter[0]
    inexact = associated(ground, scale=8, velocity=LayeredModel(vp=(VP,), vs=(VS,)))[2].scatter[0]
    assert exact < 0.005 * ground.travel_times(8 * SOURCE).mean() < inexact


def test_on_long_paths_triggers_may_scatter_by_many_periods(monkeypatch):
    ground = Ground(8 * two_strings(), 4.0, frequency=200)
    ground.add_event(8 * SOURCE, 0.3, 20, delays=ground.rng.normal(0, 0.07, 20))

    def score():
        return associated(ground, scale=8, velocity=LayeredModel(vp=(VP,), vs=(VS,)))[2].score

    wide = score()
    monkeypatch.setattr(thresholds, "WIDEST_SHARE", 0.0)
    assert score() < 0.95 * wide


def test_s_is_never_before_p():
    p, s = picks = PhasePicks.empty(3), PhasePicks.empty(3)
    p.time[:], s.time[:], p.significance[:], s.significance[:] = 1.0, [2.0, 0.9, 0.9], 50.0, [9.0, 9.0, 90.0]
    order_phases(picks)
    assert (p.picked.tolist(), s.picked.tolist()) == ([True, True, False], [True, False, True])


def test_a_search_that_has_to_be_coarse_is_warned_of(monkeypatch):
    network = Network(1)
    assert not any("too large" in line for line in Processor(network.survey(), network.recording()).prepare().warnings)
    monkeypatch.setattr("hypobeam.detect.association.moveouts._MOST_MOVEOUTS", 4)
    assert any("too large" in line for line in Processor(network.survey(), network.recording()).prepare().warnings)
