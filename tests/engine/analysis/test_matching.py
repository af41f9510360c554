"""Templates: the scan against a plain correlation, the threshold, and the step from end to end."""

from itertools import pairwise

import numpy as np
import pytest

import hypobeam
from hypobeam.analysis.matching.hits import BELOW, gaussian_threshold, threshold
from hypobeam.analysis.matching.scan import level, scan
from hypobeam.analysis.matching.templates import Pattern
from hypobeam.pipeline import Processor
from hypobeam.survey.clock import after
from hypobeam.survey.recording import MemoryRecording
from hypobeam.synth.geometry import line, named
from hypobeam.synth.repeats import repeats
from hypobeam.validation.scoring import score

WELLS = named(np.vstack([line((east, north, 2000), (0, 0, 1), 5, 70) for east, north in ((100, -100), (620, 350))]))


def test_the_scan_is_a_plain_correlation_that_allows_for_gaps():
    rng = np.random.default_rng(0)
    filters = rng.standard_normal((2, 4, 3, 20)).astype("f4")
    filters /= np.linalg.norm(filters)
    pattern = Pattern(np.array([[0, 9, 30, 14], [60, 80, 130, 90]]), filters, (filters**2).sum(axis=-1, dtype=float))
    live = np.ones((4, 3, 5000), bool)
    live[0, :, 2000:] = False
    levelled = level(1e-9 * rng.standard_normal(live.shape).astype("f4"), live, 10)
    assert levelled[1:].std() == pytest.approx(1, abs=0.02)
    for one, peaks in zip((pattern, pattern.reversed()), scan(levelled, live, [pattern], 10, (2.5, 2.5)), strict=True):
        inside = [peak for peak in peaks if 0 <= peak.sample < 1800 or 2000 < peak.sample < 4800]
        assert len(inside) > 10
        for peak in inside:
            starts = np.ndenumerate(peak.sample + one.starts)
            total = sum((one.filters[row] * levelled[row[1], :, at : at + 20]).sum() for row, at in starts)
            assert peak.score == pytest.approx(total / np.sqrt(one.shares[:, peak.sample > 2000 :].sum()), abs=1e-3)


@pytest.mark.parametrize("scale", [1, 1.5])
def test_the_threshold_follows_the_tail_of_the_reversed_templates(scale):
    gaussian, allowed = gaussian_threshold(30, 0.01, 1), 0.1
    assert 30 * 3600 * 100 * np.exp(-(gaussian**2) / 2) == pytest.approx(1)
    # Peaks whose squares are exponential, as those of Gaussian noise are.
    squares = (gaussian - BELOW) ** 2 - 2 * scale**2 * np.log((np.arange(400) + 0.5) / 400)
    least, expected = threshold(np.sqrt(squares), gaussian, allowed)
    assert least**2 == pytest.approx((gaussian - BELOW) ** 2 + 2 * scale**2 * np.log(400 / allowed), rel=0.02)
    assert expected == pytest.approx(allowed)
    assert threshold([], gaussian, allowed)[0] >= gaussian
    assert threshold(np.sqrt(squares), 1, 100)[1] == 100


@pytest.fixture(scope="module")
def swarm():
    """The catalogue is left with the two clear events alone."""
    survey, recording, truth = repeats(
        0, [[20, 20], [0.6, 0.6], [0.5, 0.4], [2, 2], [0, 0], [0, 0]], 0.5, receivers=WELLS
    )
    processor = Processor(survey, recording)
    plan = processor.prepare()
    catalog = processor.assemble(plan, processor.process(plan, 0))
    return survey, recording, truth, plan, catalog.replace(events=catalog.located[:2])


def matched(survey, recording, plan, catalog):
    step = Processor(survey, recording).step(plan, catalog, "match")
    return step.assemble([step.process(part) for part in step.split()])


def test_repeats_are_found_located_sized_and_graded(swarm):
    survey, recording, truth, plan, catalog = swarm
    after_match = matched(survey, recording, plan, catalog)
    result = score(after_match, truth.times_ns, truth.positions, 0.005)
    assert (result.indices, result.n_extra) == (list(range(8)), 0)
    assert result.chi_squared.max() < 16
    assert result.errors[6:].max() < 2
    misses = []
    for index, event in enumerate(result.found[2:], 2):
        template = result.found[index % 2]
        assert (event.quantities["template"], event.event_id) == (template.event_id, f"m{index - 1}")
        smaller = truth.events[index].magnitude - truth.events[index % 2].magnitude
        misses.append(abs(event.magnitude - template.magnitude - smaller))
        # Members differ in mechanism and frequency, so amplitude follows moment only within the stated error.
        assert misses[-1] < 3 * event.quantities["magnitude_error"]
        assert event.quality >= ("C" if index < 6 else template.quality)
    assert np.median(misses) < 0.1
    assert "false events an hour" in after_match.notes[-1]
    assert matched(survey, recording, plan, after_match).events[-1].event_id == "m6"

    step = Processor(survey, recording).step(plan, after_match, "magnitudes")
    sized = step.assemble([step.process(part) for part in step.split()])
    assert [event.magnitude for event in sized.events] == pytest.approx([e.magnitude for e in result.found], abs=0.02)


def test_chunks_change_neither_the_finds_nor_the_threshold(swarm):
    survey, recording, truth, plan, catalog = swarm
    edges = [plan.chunks[0][0], *(after(time, 0.12) for time in truth.times_ns[3:7:2]), plan.chunks[-1][1]]
    whole, cut = (
        matched(survey, recording, one, catalog) for one in (plan, plan.replace(chunks=list(pairwise(edges))))
    )
    for get in (lambda event: event.quantities["match_score"], lambda event: event.arrivals.strength):
        assert list(map(get, cut.events[2:])) == pytest.approx(list(map(get, whole.events[2:])), rel=0.02)


def test_gaps_dead_channels_and_bursts_are_no_events(swarm):
    survey, recording, truth, plan, catalog = swarm
    segment, rng = recording.read(*recording.spans[0]), np.random.default_rng(0)
    samples = segment.samples
    samples[:2, :, 2800:], samples[7, 1, 2800:], samples[..., 9000:9400], samples[2:, :, 10_000:10_700] = (
        np.nan,
        0,
        np.nan,
        0,
    )
    for receiver, at in zip(rng.integers(2, 10, 20), rng.integers(11_000, 14_000, 20), strict=True):
        samples[receiver, :, at : at + 20] += 1e4 * np.sin(np.arange(20) * 0.6)
    found = matched(survey, MemoryRecording((segment,), recording.layouts), plan, catalog)
    result = score(found, truth.times_ns, truth.positions, 0.005)
    assert (result.indices, len(found.events)) == (list(range(8)), 8)


def test_a_named_template_finds_its_own_family_alone(swarm):
    survey, recording, truth, plan, catalog = swarm

    def using(*names, events=catalog.events):
        named = survey.replace(processing=survey.processing.replace(templates=names))
        return matched(named, recording, plan, catalog.replace(events=events))

    first = catalog.events[0].event_id
    assert score(using(first), truth.times_ns, truth.positions, 0.005).indices == [0, 1, 2, 4, 6]
    with pytest.raises(hypobeam.InputError, match="event 99 cannot be a template"):
        using("99")
    assert "added nothing" in using(events=()).warnings[-1]
