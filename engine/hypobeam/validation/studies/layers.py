"""Whether `joint` knows what it does not know among sharply contrasted layers."""

from itertools import product

import numpy as np
from scipy.stats import chi2

from hypobeam.inversion.site import Site
from hypobeam.locate import joint
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.receivers import Receiver
from hypobeam.survey.survey import Survey
from hypobeam.survey.values import Floats
from hypobeam.survey.velocity import LayeredModel
from hypobeam.survey.volume import Volume
from hypobeam.validation.report import Check, Section, table

_MODELS, _SOURCES = 40, 10
_P_ERROR, _S_ERROR, _ANGLE_ERROR = 0.0005, 0.001, np.radians(4)
_VOLUME = Volume(easting=(-300, 300), northing=(-300, 300), depth=(1900, 2500), spacing=10)

_TEXT = f"""
A hard case for `joint`: 3 to 8 layers around the sources, each with a Vp drawn from 3,000 to 5,800 m/s, and strings of
12 receivers 350 to 600 m away. Each row has {_MODELS} models with {_SOURCES} sources, each source once with direct rays
and once with first arrivals, head waves included; the locator is not told which. There are no waveforms here: picks are
our own rays' times with errors of 0.5 ms (P) and 1 ms (S). One or two strings also give P directions, with 4° of error.
An answer is *confidently wrong* if it has no flag and misses by more than 10 m and more than 5.5 standard errors.
In the last check each layer of the locator's model is off by its own 2% (rms), and it states `uncertainty = 0.02`.
"""


def section() -> Section:
    rows, outcomes = [], []
    for strings, with_s in product((1, 2, 3), (False, True)):
        own = np.array([row for model in range(_MODELS) for row in _trials([strings, model], strings, with_s=with_s)])
        held, flagged, wrong, _ = own.mean(axis=0)
        median = f"{np.median(own[:, 3]):.1f} m"
        rows.append((strings, "P and S" if with_s else "P", median, f"{held:.0%}", f"{flagged:.0%}", f"{wrong:.1%}"))
        outcomes.append(own)
    held, _, wrong, _ = (every := np.concatenate(outcomes)).mean(axis=0)
    doubted = np.mean([row[0] for k in range(_MODELS) for row in _trials([4, k], 1 + k % 3, with_s=True, error=0.02)])
    checks = [
        Check(
            f"The 90% ellipsoid holds the truth, {len(every):,} events", "85-95%", f"{held:.1%}", 0.85 <= held <= 0.95
        ),
        Check("Confidently wrong", "under 0.5%", f"{wrong:.2%}", wrong < 0.005),
        Check(
            "The 90% ellipsoid holds the truth in a wrong model", "85% or more", f"{doubted:.1%}", bool(doubted >= 0.85)
        ),
    ]
    header = ("Strings", "Picks", "Median error", "Inside the 90% ellipsoid", "Flagged", "Confidently wrong")
    return Section("Sharp layers", f"{_TEXT}\n{table(header, rows)}", checks)


def _trials(seed: list[int], strings: int, *, with_s: bool, error: float = 0.0) -> list[tuple[bool, bool, bool, float]]:
    """For each event in one model: inside its ellipsoid, flagged, confidently wrong, and its miss in metres."""
    rng = np.random.default_rng(seed)
    site, outcomes = _site(rng, strings), []
    believed = _misjudged(rng, site, error) if error else site
    for source, head_waves in product(
        rng.uniform(_VOLUME.lower + 80, _VOLUME.upper - 80, (_SOURCES, 3)), (False, True)
    ):
        arrivals = _arrivals(rng, site, source, head_waves=head_waves, with_s=with_s, aimed=strings < 3)
        location = joint.locate(arrivals, believed)
        offset = location.position - source
        square, miss = offset @ np.linalg.solve(location.covariance, offset), float(np.linalg.norm(offset))
        wrong = square > 30 and miss > 10 and not location.flags
        outcomes.append((square <= chi2.ppf(0.9, 3), bool(location.flags), wrong, miss))
    return outcomes


def _site(rng: np.random.Generator, strings: int) -> Site:
    count = rng.integers(3, 9)
    tops, vp = np.r_[0, np.sort(rng.uniform(1850, 2450, count - 1))], rng.uniform(3000, 5800, count)
    model = LayeredModel(depth=tuple(tops), vp=tuple(vp), vs=tuple(vp / rng.uniform(1.6, 1.95, count)), exact=True)
    positions = []
    for azimuth in rng.uniform(0, 2 * np.pi) + np.arange(strings) * rng.uniform(1.2, 2.2):
        distance, top = rng.uniform((350, 1750), (600, 2100))
        positions += [(distance * np.sin(azimuth), distance * np.cos(azimuth), top + 20 * level) for level in range(12)]
    receivers = tuple(Receiver(name=f"R{number}", position=place) for number, place in enumerate(positions))
    return Site(Survey(name="Sharp layers", receivers=receivers, velocity=model, volume=_VOLUME))


def _misjudged(rng: np.random.Generator, site: Site, error: float) -> Site:
    model = site.model
    factors = rng.normal(1, error, len(model.vp))
    return site.with_model(model.replace(vp=tuple(model.vp * factors), vs=tuple(model.vs * factors), uncertainty=error))


def _arrivals(
    rng: np.random.Generator, site: Site, source: Floats, *, head_waves: bool, with_s: bool, aimed: bool
) -> Arrivals:
    count = len(site.positions)
    p_rays, s_rays = (site.tracer.rays(source[None], phase, head_waves=head_waves) for phase in ("P", "S"))
    motion = p_rays.direction[0] + rng.normal(0, _ANGLE_ERROR, (count, 3))
    return Arrivals.of(
        count,
        p_time=p_rays.time[0] + rng.normal(0, _P_ERROR, count),
        p_sigma=np.full(count, _P_ERROR),
        s_time=s_rays.time[0] + rng.normal(0, _S_ERROR, count) + (0 if with_s else np.nan),
        s_sigma=np.full(count, _S_ERROR if with_s else np.nan),
        p_direction=motion / np.linalg.norm(motion, axis=1, keepdims=True) + (0 if aimed else np.nan),
        p_direction_sigma=np.full(count, _ANGLE_ERROR if aimed else np.nan),
        roll_sigma=np.zeros(count),
    )
