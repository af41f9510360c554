"""Judges a calibration by where it puts shots that it was not told of."""

from collections.abc import Sequence

import numpy as np

from hypobeam.calibrate.wording import listed
from hypobeam.errors import NotLocatedError
from hypobeam.inversion.site import Site
from hypobeam.locate import joint
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.calibration import BAD_MISS, ShotCheck
from hypobeam.survey.values import PHASES, Floats
from hypobeam.survey.volume import Volume
from hypobeam.survey.wells import Shot

_REACH = 0.6
"""Share of its distance within which a shot is sought. The survey's volume bounds it only if it holds the shot."""
_OUTLIER = 4.0
"""Factor by which a shot has to miss more than all others for its listed place to be blamed."""
_WORSE = 1.25
"""Factor by which a fit may miss more (rms) than the survey's model and be kept. A few shots tell no finer."""


def check_shot(shot: Shot, arrivals: Arrivals, site: Site, uncalibrated: Site | None) -> ShotCheck:
    """`uncalibrated` is None where the calibration leaves the times as they were."""
    position, heard = np.array(shot.position), site.positions[np.isfinite(arrivals.p_time)]
    reach = _REACH * float(np.linalg.norm(heard - position, axis=1).mean()) + 1.0
    lower, upper = site.volume.lower, site.volume.upper
    lower = np.maximum(position - reach, np.where(position > lower, lower, -np.inf))
    upper = np.minimum(position + reach, np.where(position < upper, upper, np.inf))
    easting, northing, depth = zip(lower, upper, strict=True)
    box = Volume(easting=easting, northing=northing, depth=depth, spacing=reach / 6)
    given = bool(np.isnan(arrivals.s_time).all() and np.linalg.norm(np.ptp(heard, axis=0)) < reach / _REACH)

    def locate(using: Site) -> tuple[Floats | None, float | None]:
        return _located(
            _with_distance(arrivals, using, position) if given else arrivals, using.within(box), position, heard
        )

    offset, error = locate(site)
    plain = offset if uncalibrated is None else locate(uncalibrated)[0]
    return ShotCheck(
        shot=shot.name,
        n_p=len(heard),
        n_s=int(np.isfinite(arrivals.s_time).sum()),
        distance_given=given,
        distance=float(np.linalg.norm(heard.mean(axis=0) - position)),
        offset=None if offset is None else tuple(offset),
        error=error,
        uncalibrated_miss=None if plain is None else float(np.linalg.norm(plain)),
    )


def is_worse(checks: Sequence[ShotCheck]) -> bool:
    """Whether the survey's own model places the left-out shots clearly better."""
    misses = [
        (one.miss, one.uncalibrated_miss) for one in checks if one.left_out and one.miss and one.uncalibrated_miss
    ]
    new, old = np.linalg.norm(np.reshape(misses, (-1, 2)), axis=0)
    return bool(new > _WORSE * old)


def is_outlier(check: ShotCheck, others: Sequence[ShotCheck]) -> bool:
    """Whether this shot alone comes back badly."""
    return check.is_bad and all(one.miss is not None and _OUTLIER * one.miss < (check.miss or 0.0) for one in others)


def remarks_on(checks: Sequence[ShotCheck]) -> tuple[list[str], list[str]]:
    """Notes and warnings."""
    notes, warnings = [], []
    if misses := [f"{one.miss:.1f} m ({one.shot})" for one in checks if one.miss is not None]:
        how = (
            "Each located with the others, the shots are"
            if checks[0].left_out
            else "The only shot, checking itself, is"
        )
        proviso = " Without S, only a shot's direction is checked." * any(one.distance_given for one in checks)
        notes.append(f"{how} missed by {listed(misses)}.{proviso}")
    if bad := [f"{one.shot} ({one.miss:.0f} m)" for one in checks if one.is_bad]:
        warnings.append(
            f"Shot {listed(bad)} came back more than {BAD_MISS:.0%} of the distance from the listed place. Events may "
            "be as far off. Check the shots' positions and the model."
        )
    return notes, warnings


def _with_distance(arrivals: Arrivals, site: Site, position: Floats) -> Arrivals:
    """With the model's own mean S - P, since P alone cannot range a shot from a short array."""
    p, s = (site.times(position[None], phase)[0, np.isfinite(arrivals.p_time)].mean() for phase in PHASES)
    middle = np.nanmean(arrivals.p_time)
    s_time = middle + s - p + (arrivals.p_time - middle) * s / p
    return arrivals.replace(s_time=s_time, s_sigma=arrivals.p_sigma + (arrivals.period or 0.0) / 4, sp_sigma=0.0)


def _located(arrivals: Arrivals, site: Site, position: Floats, heard: Floats) -> tuple[Floats | None, float | None]:
    """The offset from `position`, and the standard error along the worst direction."""
    try:
        location = joint.locate(arrivals, site)
    except NotLocatedError:
        return None, None
    found = np.array(location.position)
    if "ring" not in location.flags:
        return found - position, float(np.sqrt(np.linalg.eigvalsh(location.covariance)[-1]))
    # Without an azimuth, only the distances along the string and from it can be judged.
    centre = heard.mean(axis=0)
    axis = np.linalg.svd(heard - centre)[2][0]
    ours, true = (point - centre - (point - centre) @ axis * axis for point in (found, position))
    return (found - position) @ axis * axis + true * (np.linalg.norm(ours) / np.linalg.norm(true).clip(1e-9) - 1), None
