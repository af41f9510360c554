"""The method `waveform` in a run, on a complete wavefield and a model as a user has it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from hypobeam.calibrate.waveform.choice import judge
from hypobeam.calibrate.waveform.stages import Heard, calibrate
from hypobeam.detect.screening import LONE_S
from hypobeam.errors import InputError
from hypobeam.locate.methods import why_unsuited
from hypobeam.locate.waveform.pictures import compare, probability
from hypobeam.pipeline.fitting import handed_on
from hypobeam.pipeline.locating import rejected
from hypobeam.pipeline.processor import Processor
from hypobeam.survey.calibration import ShotCheck
from hypobeam.survey.plan import Plan
from hypobeam.survey.velocity import GridModel
from hypobeam.synth import scenarios


@pytest.fixture(scope="module")
def job():
    return scenarios.build("frac-layers", n_events=6, n_tools=8, frequency=60.0)


@pytest.fixture(scope="module")
def plan(job):
    """As another worker would get it."""
    return Plan.model_validate_json(Processor(job.survey, job.recording).prepare().model_dump_json())


@pytest.fixture(scope="module")
def processor(job):
    return Processor(job.survey, job.recording)


@pytest.fixture(scope="module")
def events(processor, plan):
    return [event for event in processor.process(plan, 0) if event.status == "located"]


def test_a_run_hands_its_events_on_and_says_why(plan, events):
    assert plan.fits_waveforms
    assert any("whole waveforms" in note and "Left-out shots are missed by" in note for note in plan.notes)
    assert {event.location.method for event in events} == {"waveform"}
    assert len(events) >= 5  # All that the detector finds: the sixth is faint.


def test_places_times_tensors_and_magnitudes_are_the_true_ones(job, events):
    for event in events:
        nearest = np.argmin(np.abs(np.subtract(job.truth.times_ns, event.time_ns)))
        true, time_ns = job.truth.events[nearest], job.truth.times_ns[nearest]
        location = event.location
        offset = location.position - true.position
        assert np.linalg.norm(offset) < 5
        assert offset @ np.linalg.solve(location.covariance, offset) < 11.3
        assert np.trace(location.relative_covariance) < np.trace(location.covariance) < 12**2
        assert abs(event.time_ns - time_ns) < 8e6
        assert (location.source.tensor * true.tensor).sum() / 2 > 0.9 * location.source.moment
        assert event.magnitude == pytest.approx(true.magnitude, abs=0.1)


def test_the_calibration_finds_the_anisotropy_and_the_rolls(job, plan):
    model = plan.calibration.waveform
    shale = model.strata.layer_at(1680)
    assert model.strata.vp[shale] * np.sqrt(1 + 2 * model.strata.epsilon[shale]) == pytest.approx(
        3700 * 1.24**0.5, rel=0.02
    )
    assert model.strata.gamma[shale] == pytest.approx(0.15, abs=0.04)
    for tool, true in zip(model.tools, job.truth.receivers, strict=True):
        assert np.dot(tool.channel_axes[0], true.axes("12Z")[0]) > np.cos(np.radians(2))


def test_picks_of_s_named_p_lead_to_the_same_place(processor, plan, events):
    arrivals = events[0].arrivals
    misnamed = arrivals.replace(p_time=arrivals.s_time, s_time=np.full(8, np.nan))
    by_rays = processor.relocate(plan, events[0].replace(arrivals=misnamed), "joint")
    again = processor.relocate(plan, events[0].replace(arrivals=misnamed))
    assert by_rays.location.method == "joint"
    assert np.linalg.norm(np.subtract(by_rays.location.position, events[0].location.position)) > 50
    assert again.location.position == pytest.approx(events[0].location.position, abs=0.5)


def test_a_lone_s_that_rays_reject_is_located_by_its_waveform(processor, plan, events):
    lone = events[0].arrivals.replace(p_time=np.full(8, np.nan))
    noise = lone.replace(reference_ns=lone.reference_ns - 4_800_000_000)
    fates = [
        handed_on([event], processor.context(plan).around([event]))[0]
        for event in (rejected(lone, LONE_S), rejected(noise, LONE_S), rejected(lone, "it is a tube wave"))
    ]
    assert [event.status for event in fates] == ["located", "rejected", "rejected"]
    assert fates[0].location.position == pytest.approx(events[0].location.position, abs=0.5)


def test_picks_on_noise_keep_the_answer_from_rays(processor, plan, events):
    moved = events[0].arrivals.replace(reference_ns=events[0].arrivals.reference_ns - 4_800_000_000)
    assert processor.relocate(plan, events[0].replace(arrivals=moved)).location.method == "joint"


def test_an_accepted_calibration_is_not_fitted_again(job, plan):
    again = Processor(job.survey.replace(calibration=plan.calibration), job.recording).prepare()
    assert again.fits_waveforms
    assert again.calibration.waveform is plan.calibration.waveform


def test_it_can_be_switched_off(job, events):
    survey = job.survey.replace(processing=job.survey.processing.replace(waveform_fit="never"))
    processor = Processor(survey, job.recording)
    plan = processor.prepare()
    assert not plan.fits_waveforms
    assert plan.calibration.waveform is None
    with pytest.raises(InputError, match="this run has none"):
        processor.relocate(plan, events[0], "waveform")


def test_nothing_is_fitted_where_rays_explain_the_shots():
    survey, recording, _ = scenarios.build("frac-stage", duration=10.0, n_events=4, wavelet="brune")
    plan = Processor(survey, recording).prepare()
    assert plan.calibration.waveform is None
    assert any("waveforms are not fitted: direct waves hold" in note for note in plan.notes)


def test_the_left_out_shots_decide(plan):
    def chosen(own, by_rays, **changes):
        model = plan.calibration.waveform.replace(shot_misses=dict(zip("ab", own, strict=False)), **changes)
        return judge(
            model, [ShotCheck(shot=name, n_p=8, n_s=8, distance=300, offset=(by_rays, 0, 0)) for name in "ab"]
        )[0]

    assert chosen((3, 4), 10)
    assert not chosen((30, 40), 10, rays_apart=500)
    assert not chosen((3,), 10)
    assert not chosen((3, 4), 10, unexplained=0.6)
    assert chosen((3, 4), 2, rays_apart=30)
    assert not chosen((3, 4), 2, rays_apart=4)


def test_grids_and_surface_arrays_get_a_reason(job):
    cube = np.full((2, 2, 2), 4000.0)
    grid = GridModel(origin=(0, 0, 0), spacing=(1e3, 1e3, 2e3), vp=cube, vs=cube / 2)
    assert "this one is a grid" in why_unsuited("waveform", job.survey.replace(velocity=grid))
    assert "tools in a well" in why_unsuited("waveform", scenarios.build("rentsch-surface").survey)


def test_the_pictures_show_the_fit(processor, plan, events):
    context, location = processor.context(plan), events[2].location
    waves = compare(context.site, context.waveforms(events[2].arrivals).mended, location)
    assert np.linalg.norm(waves.recorded - waves.modelled) < 0.3 * np.linalg.norm(waves.recorded)
    volume, density = probability(location)
    centre = np.average(volume.nodes(), axis=0, weights=density.ravel())
    assert centre == pytest.approx(location.position, abs=volume.spacing / 2)


def test_an_event_beneath_another_is_found_and_a_repeat_is_rejected(job, plan, events):
    """The fourth event's waves are laid 50 ms after the third's, and only the third has been detected, twice."""
    (segment,), (first, second) = job.recording.segments, job.truth.events[2:4]
    samples, shift = segment.samples.copy(), round((second.time - first.time - 0.05) * segment.sample_rate)
    at = np.arange(round(0.45 * segment.sample_rate)) + round(second.time * segment.sample_rate)
    samples[..., at - shift] += samples[..., at]
    context = Processor(job.survey, replace(job.recording, segments=(replace(segment, samples=samples),))).context(plan)
    detected = events[2].replace(location=events[2].location.replace(method="joint", source=None))
    held = context.around([detected])
    found, hidden = handed_on([detected], held, plan.chunks[0])
    assert np.linalg.norm(first.position - second.position) > 50
    assert np.linalg.norm(found.location.position - first.position) < 12
    assert np.linalg.norm(hidden.location.position - second.position) < 12
    assert hidden.arrivals is None
    alone = Processor(job.survey, job.recording).context(plan).around([detected])
    assert [event.status for event in handed_on([detected, detected], alone, plan.chunks[0])] == ["located", "rejected"]


def test_half_turns_and_a_resonance_are_found_from_the_shots(job, processor, plan):
    context, model = processor.context(plan), plan.calibration.waveform
    segment = context.traces(*plan.chunks[0]).mended
    samples = segment.samples.copy()
    natural = 2 * np.pi * 90
    ringing = signal.bilinear([0.2 * natural, natural**2], [1, 0.2 * natural, natural**2], segment.sample_rate)
    samples[3, 0] = signal.lfilter(*ringing, samples[3, 0])
    samples[[1, 4, 6], :2] *= -1
    shots = [
        Heard(heard.name, heard.arrivals, replace(segment, samples=samples), np.array(shot.position))
        for heard, shot in zip(plan.shots, job.survey.shots, strict=True)
    ]
    tools = calibrate(context.site, model.tools, shots, [], model.band[1]).tools
    turns = [np.dot(new.channel_axes[0], old.channel_axes[0]) for new, old in zip(tools, model.tools, strict=True)]
    assert turns == pytest.approx([1, -1, 1, 1, -1, 1, -1, 1], abs=0.01)
    assert tools[3].resonances[0] == pytest.approx(90, rel=0.1)
    assert np.count_nonzero([tool.resonances for tool in tools]) == 1
