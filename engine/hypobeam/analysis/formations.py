"""Formations as level layers between their tops."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hypobeam.survey.treatment import Formation
from hypobeam.survey.values import Floats


def tops_at(formations: Sequence[Formation], well: str | None = None) -> list[Formation]:
    """From the top down: each where this well found it, or else at its median depth in the others."""
    tops = []
    for name in dict.fromkeys(each.name for each in formations):
        found = [each for each in formations if each.name == name]
        own = [each.depth for each in found if well and each.well == well]
        depth = min(own) if own else float(np.median([each.depth for each in found]))
        tops.append(Formation(name=name, depth=depth, target=any(each.target for each in found)))
    return sorted(tops, key=lambda top: top.depth)


def layer_names(tops: Sequence[Formation]) -> list[str]:
    """Of the rock above the first top, and then of each formation."""
    return [f"Above {tops[0].name}", *(top.name for top in tops)] if tops else [""]


def layer_of(depths: Floats, tops: Sequence[Formation]) -> NDArray[np.intp]:
    """Indices into `layer_names`."""
    return np.searchsorted([top.depth for top in tops], depths, side="right")


def target_zone(tops: Sequence[Formation], perforations: Floats) -> tuple[str, float, float] | None:
    """Its name, top and base. Where none is marked, it is the formations that hold the perforations."""
    marked = [index for index, top in enumerate(tops) if top.target]
    marked = marked or sorted(set((layer_of(perforations[:, 2], tops) - 1).tolist()) - {-1})
    if not marked:
        return None
    first, last = marked[0], marked[-1]
    name = tops[first].name if first == last else f"{tops[first].name} to {tops[last].name}"
    return name, tops[first].depth, tops[last + 1].depth if last + 1 < len(tops) else np.inf
