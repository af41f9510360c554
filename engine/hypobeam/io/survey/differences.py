"""HypoDD's dt.cc (Waldhauser, 2001, USGS Open-File Report 01-113)."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np

from hypobeam.errors import InputError
from hypobeam.io.formats.nonlinloc import lines
from hypobeam.io.formats.text import listing, read_text
from hypobeam.io.names import ReceiverNames
from hypobeam.io.options import Context, TableOptions
from hypobeam.survey.differences import DifferentialTimes

_LONGEST = 1000.0
"""Seconds. No two neighbours' travel times differ by more."""


def read_differences(path: Path, context: Context, options: TableOptions | None = None) -> tuple[DifferentialTimes]:
    """A pair's correction of the origin times is not needed, since relocation finds its own."""
    if not context.receivers:
        raise InputError(f"{path.name} holds differential times, which need receivers. Add the receiver table first.")
    rows_of = cache(ReceiverNames(context.receivers).rows)
    pairs: list[tuple[str, str]] = []
    found: list[tuple[int, int, str, float, float]] = []
    strangers: dict[str, None] = {}
    for line in lines(path.name, read_text(path, options.encoding if options else None).replace("#", "# ")):
        words = line.words
        if not words or words[0].startswith("*"):
            continue
        if words[0] == "#":
            if len(words) not in (3, 4) or words[1] == words[2]:
                raise line.error("a pair needs the ids of two different events after its #. Correct the line")
            pairs.append((words[1], words[2]))
        elif not pairs or len(words) != 4 or words[3].upper() not in ("P", "S"):
            raise line.error(
                "a time needs a station, a time, a weight and P or S, below its pair's # line, as in dt.cc"
            )
        elif abs(time := line.value(1)) > _LONGEST:
            raise line.error(f"{words[1]} s is too long for a difference of travel times. Correct the line")
        elif len(rows := rows_of(words[0])) != 1:
            strangers[words[0]] = None
        elif (weight := abs(line.value(2))) > 1e-6:
            found.append((len(pairs) - 1, rows[0], words[3].upper(), time, weight))
    if strangers:
        context.note(f"In {path.name} but not in the receiver table: {listing(strangers, 30)}.")
    if not found:
        raise InputError(f"{path.name} has no time with a weight at any of the receivers. Use the same names in both.")
    pair, receiver, phases, times, weights = zip(*found, strict=True)
    given = DifferentialTimes(
        name=path.name,
        pairs=tuple(pairs),
        counts=np.bincount(pair, minlength=len(pairs)).tolist(),
        receivers=tuple(one.name for one in context.receivers),
        receiver=receiver,
        phases="".join(phases),
        times=np.array(times),
        weights=np.array(weights),
    )
    return (given,)


def describe_differences(files: Sequence[DifferentialTimes]) -> str:
    return "; ".join(f"{len(one.times):,} times of {len(one.pairs):,} pairs in {one.name}" for one in files)


def differences_text(files: Sequence[DifferentialTimes]) -> str:
    """As one dt.cc."""
    text = []
    for given in files:
        rows = zip(given.receiver, given.times.tolist(), given.weights.tolist(), given.phases, strict=True)
        for (first, second), count in zip(given.pairs, given.counts, strict=True):
            text.append(f"# {first} {second} 0.0\n")
            for _, (row, time, weight, phase) in zip(range(count), rows, strict=False):
                text.append(f"{'_'.join(given.receivers[row].split())} {time!r} {weight!r} {phase}\n")
    return "".join(text)
