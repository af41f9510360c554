"""Templates: how weak a repeat they find, how often they are wrong, and what they add to a field recording."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from hypobeam import pipeline
from hypobeam.survey.catalog import Catalog, Event
from hypobeam.survey.clock import SECOND, seconds_between
from hypobeam.survey.recording import Recording
from hypobeam.survey.survey import Survey
from hypobeam.synth.geometry import named
from hypobeam.synth.repeats import repeats
from hypobeam.synth.synthetic import Synthetic
from hypobeam.validation import field
from hypobeam.validation.report import Check, Section, new_figure, table
from hypobeam.validation.scoring import Score, score

_OFFSETS = np.linspace(-700, 700, 4)
_ARRAYS: dict[str, dict[str, Any]] = {
    "One well": {},
    "A grid 700 m above": {"receivers": named(np.array([(400 + x, 60 + y, 1500) for x in _OFFSETS for y in _OFFSETS]))},
}
_CLEAR, _LADDER, _REPEATS = [[15.0] * 3], np.geomspace(1, 0.1, 16), 10

_TEXT = f"""
**Weak repeats.** Three families, each with a clear event, lie in the noise and nuisances of `frac-stage`. Members
differ by 5° in each angle of the mechanism, by 5% in frequency, and by the spread along each axis; the S wavelength
is 25 m. A first recording has a ladder of {len(_LADDER)} sizes, on which the detector shows the weakest that it
locates in each family. A second has {_REPEATS} repeats a family at half that amplitude. Errors are against the truth,
and so include the template's.

**Rutford.** Five minutes of icequakes, with no list of the weak ones. In the record sections, the finds with high
scores show the template's P and S on the nearer stations. Those near the threshold can hardly be seen, and rest on
the stated rate of false events.
"""


def _before_and_after(survey: Survey, recording: Recording | None = None) -> tuple[Catalog, Catalog]:
    after = pipeline.run(survey.replace(processing=survey.processing.replace(steps=["match"])), recording)
    return after.replace(events=[event for event in after.events if "template" not in event.quantities]), after


def scored(synthetic: Synthetic) -> tuple[Score, Score, Catalog]:
    survey, recording, truth = synthetic
    before, after = _before_and_after(survey, recording)
    return (
        score(before, truth.times_ns, truth.positions, 0.1),
        score(after, truth.times_ns, truth.positions, 0.1),
        after,
    )


def is_new(events: list[Event]) -> np.ndarray:
    return np.array(["template" in event.quantities for event in events], bool)


def weak_repeats() -> tuple[str, list[Check]]:
    rows, checks, squares = [], [], []
    for seed, (name, array) in enumerate(_ARRAYS.items()):
        survey, recording, truth = repeats(seed, _CLEAR + [[ratio] * 3 for ratio in _LADDER], 1.0, **array)
        found = score(pipeline.run(survey, recording), truth.times_ns, truth.positions, 0.1).indices
        halves = [min(truth.snr[index] for index in found if index % 3 == family) / 2 for family in range(3)]
        for spread in (1.0, 4.0):
            synthetic = repeats(seed + 10, _CLEAR + [halves] * _REPEATS, spread, **array)
            before, after, _ = scored(synthetic)
            new, weak = is_new(after.found), [sum(index >= 3 for index in one.indices) for one in (before, after)]
            squares.append(after.chi_squared[new])
            sizes = [
                (event.magnitude or np.nan) - synthetic.truth.events[index].magnitude
                for event, index in zip(after.found, after.indices, strict=True)
            ]
            bias = np.nanmean(np.array(sizes)[new]) - np.nanmean(np.array(sizes)[~new])
            strengths = ", ".join(f"{half:.2f}" for half in halves)
            rows.append((name, spread, strengths, *weak, f"{np.median(after.errors[new]):.1f}", f"{bias:+.2f}"))
            if spread == 1:
                share = weak[1] / (3 * _REPEATS)
                checks.append(Check(f"{name}: repeats found at half the weakest", "80%", f"{share:.0%}", share >= 0.8))
    held = np.mean(np.hstack(squares) <= 6.251)
    checks.append(Check("Repeats inside their 90% ellipsoids", "85%", f"{held:.0%}", bool(held >= 0.85)))
    header = ("Array", "Spread (m)", "Peak P over noise", f"Of {3 * _REPEATS}, detected", "With templates")
    return table((*header, "Median error (m)", "Magnitude bias"), rows), checks


def rutford() -> tuple[str, Figure]:
    survey, reference = field.rutford(field.folder())
    before, after = _before_and_after(survey)
    new = [event for event in after.located if "template" in event.quantities]
    grades = [str(event.quality) for event in new]
    counts = (len(score(catalog, *reference, within=0.2).found) for catalog in (before, after))
    templates = {event.quantities["template"] for event in new}
    text = (
        f"On Rutford, {len(templates)} templates add {len(new)} events to {len(before.located)} "
        f"({', '.join(f'{grades.count(one)} of grade {one}' for one in sorted(set(grades)))}). "
        f"Of QuakeMigrate's {len(reference[0])}, {' and then '.join(map(str, counts))} are found. {after.notes[-1]}"
    )
    new.sort(key=lambda event: -float(event.quantities["match_score"]))
    return text, _record_sections(survey, after, [new[at] for at in np.linspace(0, len(new) - 1, 4).astype(int)])


def _record_sections(survey: Survey, catalog: Catalog, events: list[Event]) -> Figure:
    """Each event over its template: the vertical around P, and a horizontal around S."""
    processor, figure = pipeline.Processor(survey), new_figure(9, 5)
    context, by_id = processor.context(processor.prepare()), {event.event_id: event for event in catalog.events}
    for axes, event in zip(figure.subplots(1, len(events), sharey=True), events, strict=True):
        template = by_id[str(event.quantities["template"])]
        for one, colour, lift in ((template, "tab:red", 0.2), (event, "black", -0.2)):
            traces = context.traces(one.time_ns, one.time_ns + 2 * SECOND)
            assert traces is not None
            times = np.arange(traces.samples.shape[-1]) / traces.sample_rate - seconds_between(
                traces.start_ns, one.time_ns
            )
            for phase, channel, shift in (("P", 2, 0.0), ("S", 0, 0.16)):
                travel = context.rays(template, phase).time  # type: ignore[arg-type]
                for row, receiver in enumerate(np.argsort(travel)):
                    near = np.abs(times - travel[receiver] - 0.02) < 0.075
                    wave = traces.samples[receiver, channel, near]
                    wave = 0.25 * wave / np.abs(wave).max(initial=1e-30)
                    axes.plot(times[near] - travel[receiver] + shift, row + lift + wave, colour, linewidth=0.6)
        axes.set(
            title=f"Score {event.quantities['match_score']:.1f}", xticks=[0, 0.16], xticklabels=["P", "S"], yticks=[]
        )
    figure.axes[0].set_ylabel("Stations, the nearest at the bottom")
    return figure


def section() -> Section:
    added, figure = rutford()
    rows, checks = weak_repeats()
    caption = (
        "Rutford: finds (black) under their templates (red), from the highest score to the lowest. Windows of 0.15 s."
    )
    return Section("Templates", f"{_TEXT}\n{added}\n\n{rows}", checks, {caption: figure})
