import numpy as np
import pytest

from hypobeam.errors import InputError
from hypobeam.synth import scenarios

SMALL = {
    "frac-stage": {"duration": 9.0, "n_events": 2},
    "frac-demo": {"tiny": True},
    "frac-layers": {"n_events": 2},
    "frac-job": {"n_stages": 1, "n_events": 2},
}


@pytest.mark.parametrize("name", scenarios.SCENARIOS)
def test_a_scenario_is_repeatable_labelled_and_gives_nothing_away(name):
    first, again, other = (scenarios.build(name, seed, **SMALL.get(name, {})) for seed in (1, 1, 2))
    assert first.survey.synthetic
    assert "synthetic" in first.survey.name
    assert all(receiver.h1_azimuth is None for receiver in first.survey.receivers)
    assert (first.survey.volume.lower < first.truth.positions).all()
    assert (first.survey.volume.upper > first.truth.positions).all()
    if first.recording:
        samples = [one.recording.segments[0].samples[:, 2] for one in (first, again, other)]
        assert np.array_equal(samples[0], samples[1])
        assert not np.array_equal(samples[0], samples[2])


def test_hans_snr_is_an_rms_ratio_on_every_receiver():
    noisy, clean = (scenarios.build("han-three-wells", snr=snr).recording.segments[0].samples for snr in (3.0, 1e9))
    signal = np.sqrt(np.sum(clean**2, axis=(1, 2)) / 37.5)
    assert signal / (noisy - clean).std(axis=(1, 2)) == pytest.approx(np.full(44, 3.0), rel=0.06)


def test_rentschs_noise_is_a_share_of_the_mean_peak():
    noisy, clean = (scenarios.build("rentsch-surface", noise=share).recording.segments[0].samples for share in (0.3, 0))
    assert np.abs(noisy - clean).max() == pytest.approx(
        0.3 * np.linalg.norm(clean, axis=1).max(axis=1).mean(), rel=0.02
    )


def test_a_stage_event_has_its_stated_snr():
    _, recording, truth = scenarios.build("frac-stage", duration=9.0, n_events=1, snr=(70, 80), nuisances=False)
    samples, event = recording.segments[0].samples, truth.events[0]
    first = round(event.time * 2000)
    distances = np.linalg.norm([np.array(one.position) - event.position for one in truth.receivers], axis=1)
    before_s = (first + 2000 * distances / 3200).astype(int)
    peaks = [np.linalg.norm(one[:, first:last], axis=0).max() for one, last in zip(samples, before_s, strict=True)]
    assert np.median(peaks) / samples[:, :, :1000].std() == pytest.approx(truth.snr[0], rel=0.06)


def test_a_stage_has_a_dead_and_a_weak_channel_and_can_be_noise_alone():
    survey, recording, truth = scenarios.build("frac-stage", duration=5.0, n_events=0, n_shots=0)
    assert (truth.events, survey.shots, set(recording.layouts)) == ((), (), {"12Z"})
    assert sorted(truth.fidelity.ravel())[:3] == [0, 0.3, 1]
    assert np.array_equal(recording.segments[0].samples.any(axis=-1), truth.fidelity > 0)


def test_a_jobs_events_come_with_its_pumping_and_each_has_a_record():
    survey, recording, truth = scenarios.build("frac-job", n_stages=1, n_events=4)
    (stage,), (log,) = survey.stages, survey.treatment
    assert 80 < (stage.end_ns - stage.start_ns) / 60e9 < 100
    assert log.start_ns < stage.start_ns < min(truth.times_ns)
    assert len(recording.spans) == len(truth.events) + 1
    for segment, time_ns in zip(recording.segments[1:], truth.times_ns, strict=True):
        origin = round((time_ns - segment.start_ns) / 1e9 * segment.sample_rate)
        assert np.abs(segment.samples[..., origin:]).max() > 2 * np.abs(segment.samples[..., :origin]).max()


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("hans", {}, "choose one of han-one-well"),
        ("han-one-well", {"noise": 3}, "it has spacing, snr"),
        ("han-one-well", {"snr": 0}, "above 0"),
        ("rentsch-well", {"grid": 0.01}, "widen the spacing"),
        ("frac-stage", {"n_events": 500}, "longer duration"),
    ],
)
def test_bad_requests_name_the_cure(name, options, message):
    with pytest.raises(InputError, match=message):
        scenarios.build(name, **options)
