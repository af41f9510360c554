"""hypobeam compare"""

from pathlib import Path
from typing import Annotated

import typer

from hypobeam.cli import say
from hypobeam.errors import InputError


def compare(
    results: Annotated[list[Path], typer.Argument(metavar="RESULTS...", help="The folders of two or more runs.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for comparison.csv.")],
    tolerance: Annotated[float, typer.Option(min=1e-6, max=3600, help="Seconds within which events pair.")] = 0.25,
) -> None:
    """Compare runs, such as with several velocity models: do each event's 90% errors overlap?"""
    import numpy as np

    import hypobeam
    from hypobeam.analysis.agreement import agreement
    from hypobeam.analysis.similarity.neighbours import location_of, positions_of
    from hypobeam.io.formats.spreadsheet import Cell, make_folder, to_csv, write_file
    from hypobeam.survey.clock import SECOND, format_time

    if len(results) < 2 or not tolerance > 0:
        raise InputError("name the results of at least two runs, and a tolerance above 0")
    catalogs = [hypobeam.read_results(path) for path in results]
    for path, catalog in zip(results, catalogs, strict=True):
        if catalog.frame != catalogs[0].frame:
            raise InputError(f"{path} is in another map frame than {results[0]}. Give runs of one site")
    runs = [
        sorted((one for one in catalog.located if one.location), key=lambda one: one.time_ns) for catalog in catalogs
    ]
    tables = [
        (
            np.array([event.time_ns for event in events], np.int64),
            positions_of(events),
            np.array([location_of(event).covariance for event in events]).reshape(-1, 3, 3),
        )
        for events in runs
    ]
    found, rows = agreement(tables, round(tolerance * SECOND)), []
    for event, partners, spread, apart in zip(runs[0], *found, strict=True):
        row: list[Cell] = [event.event_id, format_time(event.time_ns), int((partners >= 0).sum())]
        row += [None] * 3 if np.isnan(apart) else [round(spread, 2), round(apart, 3), "yes" if apart <= 1 else "no"]
        for events, index in zip(runs, partners, strict=True):
            own = events[index] if index >= 0 else None
            row += [own.event_id, *map(own.quantities.get, ("zone", "zone_probability"))] if own else [None] * 3
        rows.append(row)
    header = ["event_id", "origin_time", "n_runs", "spread", "separation", "overlap"]
    header += [f"{name}_{n + 1}" for n in range(len(runs)) for name in ("event_id", "zone", "zone_probability")]
    make_folder(out)
    write_file(out / "comparison.csv", to_csv(header, rows))
    paired = np.isfinite(found.separation)
    say(f"Events of {results[0]} that another run has too: {paired.sum()} of {len(paired)}.")
    if paired.any():
        overlap, spread = (found.separation <= 1).sum(), np.median(found.spread[paired])
        say(f"The 90% errors of {overlap} overlap in every two runs. The median spread is {spread:.1f} m.")
