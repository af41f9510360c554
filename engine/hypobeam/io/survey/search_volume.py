"""The [volume] of survey.toml, completed from the array where it says nothing."""

from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field, PositiveFloat, ValidationError

from hypobeam.errors import InputError
from hypobeam.io.options import Context, first_problem
from hypobeam.io.survey.positions import in_frame, project
from hypobeam.io.tables.units import length_unit
from hypobeam.survey.values import Floats, Value
from hypobeam.survey.volume import WIDEST, Range, Volume, default_volume, round_spacing

_FARTHEST = 50_000.0
"""Metres between the volume and the nearest receiver, unless the array is wider than that."""
_WIDEST_FOR_ANY_ARRAY, _APERTURES = 100_000.0, 10
"""A volume may span this many metres, or this many times its array. Searches sample a larger one too coarsely."""
_HIGH = 300.0
"""Metres above a buried array and the datum, beyond which there is only air."""


Bounds = Annotated[Range, AfterValidator(lambda bounds: tuple(sorted(bounds)))]


class VolumeEntry(Value):
    easting: Bounds | None = None
    northing: Bounds | None = None
    latitude: Bounds | None = None
    longitude: Range | None = None
    depth: Bounds | None = None
    spacing: PositiveFloat | None = Field(default=None, allow_inf_nan=False)
    unit: str | None = None


def choose_volume(source: str, entry: VolumeEntry, targets: Floats, context: Context) -> Volume:
    source = f"{source}, [volume]"
    receivers = np.array([receiver.position for receiver in context.receivers])
    check_nearby(f"{source.removesuffix(', [volume]')}: a shot or perforation", targets, receivers)
    default = default_volume(receivers, targets)
    size = length_unit(entry.unit, f"{source}: unit")
    plan = _plan_bounds(source, entry, size, context)
    easting, northing = plan or (default.easting, default.northing)
    depth = tuple(bound * (size or 1.0) for bound in entry.depth) if entry.depth else default.depth
    extent = np.ptp([easting, northing, depth], axis=1)
    spacing = entry.spacing * (size or 1.0) if entry.spacing else round_spacing(np.minimum(extent, WIDEST))
    try:
        volume = Volume.model_validate({"easting": easting, "northing": northing, "depth": depth, "spacing": spacing})
    except ValidationError as error:
        raise InputError(f"{source}: {first_problem(error)}.") from None
    if entry.depth and not entry.unit and 0 < extent[2] < min(spacing if entry.spacing else extent.max() / 50, 50):
        raise InputError(f"{source}: depth spans {extent[2]:g} m, less than the spacing. Give it in metres, not km.")
    if entry.depth and depth[1] < min(-_HIGH, receivers[:, 2].min() - _HIGH) and receivers[:, 2].min() >= 0:
        raise InputError(
            f"{source} lies {-depth[1]:,.0f} m or more above depth 0 and the receivers. Depth counts down."
        )
    check_distance(source, volume, receivers)
    if not (plan and entry.depth and entry.spacing):
        context.note(f"The search volume is, by default, {describe(volume)}. Set [volume] to change it.")
    return volume


def describe(volume: Volume) -> str:
    bounds = (
        f"{axis} {low:.0f} to {high:.0f} m"
        for axis in ("easting", "northing", "depth")
        for low, high in [getattr(volume, axis)]
    )
    return f"{', '.join(bounds)}, with nodes every {volume.spacing:g} m"


def check_distance(source: str, volume: Volume, receivers: Floats) -> None:
    """Refuses a volume so far from the receivers, or so much larger, that its frame or unit must be another."""
    distance = np.linalg.norm(receivers - np.clip(receivers, volume.lower, volume.upper), axis=1).min()
    if distance > max(_FARTHEST, np.linalg.norm(np.ptp(receivers, axis=0))):
        east, north, down = receivers[0]
        raise InputError(
            f"{source} lies {distance / 1000:,.0f} km from the receivers (the first is at easting {east:.0f}, northing "
            f"{north:.0f}, depth {down:.0f} m). Give both in the same frame and unit, easting first."
        )
    aperture, spans = float(np.linalg.norm(np.ptp(receivers, axis=0))), volume.upper - volume.lower
    if spans.max() > max(_WIDEST_FOR_ANY_ARRAY, _APERTURES * aperture):
        raise InputError(
            f"{source} spans {spans.max() / 1000:,.0f} km in {('easting', 'northing', 'depth')[spans.argmax()]}, and "
            f"the array {aperture / 1000:,.1f} km. Events would be lost in it. Check its bounds and their unit."
        )


def check_nearby(source: str, places: Floats, receivers: Floats) -> None:
    distances = np.linalg.norm(places - receivers.mean(axis=0), axis=1)
    if distances.max(initial=0) > _FARTHEST + np.linalg.norm(np.ptp(receivers, axis=0)):
        raise InputError(
            f"{source} lies {distances.max() / 1000:,.0f} km from the receivers. Give both in the same frame and unit."
        )


def _plan_bounds(
    source: str, entry: VolumeEntry, size: float | None, context: Context
) -> tuple[tuple[float, float], tuple[float, float]] | None:
    given = {axis for axis in ("easting", "northing", "latitude", "longitude") if getattr(entry, axis)}
    if not given:
        return None
    if entry.easting and entry.northing and len(given) == 2:
        x, y = in_frame(source, np.array(entry.easting), np.array(entry.northing), (size, size), context)
    elif entry.latitude and entry.longitude and len(given) == 2:
        if max(map(abs, entry.latitude)) > 90 or max(map(abs, entry.longitude)) > 360:
            raise InputError(f"{source}: latitude is beyond ±90° or longitude beyond ±360°. Are they swapped?")
        # The short way round, also across the date line.
        width = (entry.longitude[1] - entry.longitude[0] + 180) % 360 - 180
        latitude, longitude = np.meshgrid(
            np.linspace(*entry.latitude, 5), entry.longitude[0] + np.linspace(0, width, 5)
        )
        x, y = project(source, latitude.ravel(), longitude.ravel(), context)
    else:
        raise InputError(f"{source} needs easting and northing, or latitude and longitude. Give one whole pair.")
    return (float(x.min()), float(x.max())), (float(y.min()), float(y.max()))
