"""Relative relocation and Vp/Vs, on synthetic swarms and against published relocations."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from hypobeam import pipeline
from hypobeam.analysis.relocation import links
from hypobeam.analysis.relocation.solver import solve
from hypobeam.analysis.similarity.neighbours import location_of, neighbours, positions_of
from hypobeam.analysis.vp_vs import fit_ratio, picked_times
from hypobeam.inversion.site import Site
from hypobeam.io.catalogs import read_catalog
from hypobeam.io.options import Context, VelocityOptions
from hypobeam.io.survey.differences import read_differences
from hypobeam.io.survey.file import read_survey
from hypobeam.io.survey.picks import read_picks
from hypobeam.io.survey.receivers import read_receivers
from hypobeam.io.survey.velocity import read_velocity
from hypobeam.survey.catalog import Catalog
from hypobeam.survey.survey import Survey
from hypobeam.survey.values import Floats
from hypobeam.survey.volume import Volume
from hypobeam.synth.synthetic import Synthetic
from hypobeam.validation import field, swarms
from hypobeam.validation.report import Check, Section, table

_SEEDS = (1, 2, 3)
_KEPT = 0.85

_TEXT = """
The step [`relocate`](relocation.md), after a default run. An error is the median distance from the truth, or from the
published relocation, once the median shift is removed.

The swarms are pooled over {seeds} seeds. Their events have two kinds of slip, P peaks of 8 to 80 times the noise, and a
model whose layers are each 4% off. One lies on a fault 100 m long, 1.2 km under 20 stations with delays and echoes of
their own. The other is a fracture 50 m long, 300 m from a well with 12 tools, recorded with its complete wavefield.
There, most of the error that remains is across the line to the well: it is the noise of P's azimuth, which is no
neighbour's to cancel.

{table}

Calaveras is HypoDD's second example, with its picks and dt.cc. HypoDD starts from the network's hypocenters. In the
example's model the picks, many from beyond 60 km, prefer a depth {deeper:.1f} km greater, and `joint` puts the cluster
there. It stays there, and the other rays stretch it in depth. Muara Laboh's published relocations come from more events
than were released, and are not the truth; here its events are picked and correlated from the waveforms.
"""


def section() -> Section:
    data = field.folder()
    surface, well = _pooled(swarms.under_surface_array), _pooled(swarms.beside_one_well)
    survey, own, listed = calaveras(data)
    published = data / "calaveras" / "hypoDD.reloc"
    deeper = np.median(positions_of(own.located) - positions_of(listed.located), axis=0)[2] / 1000
    from_listed, from_own = (_against(survey, start, published) for start in (listed, own))
    muara = read_survey(data / "muara-laboh")
    rows = [
        _row("under a surface array", surface),
        _row("beside one well", well),
        ("Calaveras, from the network's hypocenters", *from_listed[1], "", ""),
        ("Calaveras, from `joint`", *from_own[1], "", ""),
        ("Muara Laboh", *_against(muara, pipeline.run(muara), data / "muara-laboh" / "hypoDD.reloc")[1], "", ""),
    ]
    rms = _best_rms(survey, listed)
    fit = fit_ratio(*picked_times(pipeline.run(field.toc2me(data)[0]).located))
    (before, after), (old, new) = ([float(np.median(one.errors)) for one in both] for both in (surface, well))
    checks = [
        Check("surface: relative error", "≤ 3 m", f"{after:.1f} m", after <= 3),
        Check("surface: share of the error before", "≤ 1/3", f"{after / before:.2f}", after <= before / 3),
        Check("one well: share of the error before", "≤ 1/2", f"{new / old:.2f}", new <= old / 2),
        *(
            Check(f"{name}: inside the relative ellipsoid", "85-95%", f"{held:.0%}", bool(0.85 <= held <= 0.95))
            for name, held in (("surface", surface[1].held.mean()), ("one well", well[1].held.mean()))
        ),
        Check(f"Calaveras: rms of the best {_KEPT:.0%} of dt.cc", "≤ 6 ms", f"{1e3 * rms:.1f} ms", rms <= 0.006),
        Check("Calaveras: from HypoDD, from its start", "≤ 25 m", f"{from_listed[0]:.0f} m", from_listed[0] <= 25),
        Check("ToC2ME: Vp/Vs", "1.72-1.82", str(fit and fit.ratio), bool(fit and 1.72 <= fit.ratio.value <= 1.82)),
    ]
    header = ("Events", "Number", "Before (m)", "After (m)", "In the relative ellipsoid", "In the whole ellipsoid")
    return Section(
        "Relative relocation", _TEXT.format(seeds=len(_SEEDS), table=table(header, rows), deeper=deeper), checks
    )


def calaveras(data: Path) -> tuple[Survey, Catalog, Catalog]:
    """The survey, its run, and that run with the events put at the hypocenters of the phase file."""
    folder, context = data / "calaveras", Context()
    context.receivers = read_receivers(folder / "station.sel", context)
    places = {
        one.event_id: location_of(one).position for one in read_catalog(folder / "Calaveras.pha", context).located
    }
    easting, northing, _ = np.median(list(places.values()), axis=0)[:, None] + [-10_000, 10_000]
    survey = Survey(
        name="Calaveras",
        frame=context.frame,
        receivers=context.receivers,
        velocity=read_velocity(folder / "velocity.csv", context, VelocityOptions(vp_vs=1.73)),
        volume=Volume(easting=tuple(easting), northing=tuple(northing), depth=(0, 16_000), spacing=500),
        picks=read_picks(folder / "Calaveras.pha", context),
        differential_times=read_differences(folder / "dt.cc", context),
    )
    own = pipeline.run(survey)
    moved = [one.replace(location=location_of(one).replace(position=places[one.event_id])) for one in own.located]
    return survey, own, own.replace(events=moved)


def _pooled(build: Callable[[int], Synthetic]) -> list[swarms.Score]:
    """Before and after."""
    scores = []
    for survey, recording, truth in map(build, _SEEDS):
        catalog = pipeline.run(survey, recording)
        scores.append(
            [swarms.score(one, truth) for one in (catalog, pipeline.refine(survey, catalog, "relocate", recording))]
        )
    return [swarms.Score(*map(np.concatenate, zip(*stage, strict=True))) for stage in zip(*scores, strict=True)]


def _row(name: str, scores: list[swarms.Score]) -> tuple[object, ...]:
    errors, after = (f"{np.median(one.errors):.1f}" for one in scores), scores[1]
    return name, len(after.errors), *errors, f"{after.held.mean():.0%}", f"{after.held_on_map.mean():.0%}"


def _against(survey: Survey, catalog: Catalog, path: Path) -> tuple[float, list[str]]:
    """The error after relocation, and a row's number and errors. Events pair within two seconds."""
    published = read_catalog(path, Context(survey.frame)).located
    gaps = np.abs(np.array([one.time_ns for one in published])[:, None] - [one.time_ns for one in catalog.located])
    paired = gaps.min(axis=1) < 2e9

    def error(found: Catalog) -> float:
        offsets: Floats = (positions_of(found.located)[gaps.argmin(axis=1)] - positions_of(published))[paired]
        return float(np.median(np.linalg.norm(offsets - np.median(offsets, axis=0), axis=1)))

    after = error(pipeline.refine(survey, catalog, "relocate"))
    return after, [str(paired.sum()), f"{error(catalog):.0f}", f"{after:.0f}"]


def _best_rms(survey: Survey, catalog: Catalog) -> float:
    """Of the smallest residuals that make up `_KEPT` of the file's times; NaN if too few were kept."""
    site, events, (given,) = Site(survey), catalog.located, survey.differential_times
    parts = links.from_picks(events, site, neighbours(events, site.positions)), links.from_file(given, events, site)
    squares = np.sort(solve(events, site, links.joined(parts)).residuals(links.GIVEN) ** 2)
    wanted = round(_KEPT * len(given.times))
    return float(np.sqrt(squares[:wanted].mean())) if wanted <= len(squares) else np.nan
