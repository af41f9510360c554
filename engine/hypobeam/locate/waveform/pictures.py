"""What is shown of a fit: where the source may be, and its waves beside the recorded ones."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hypobeam.inversion.site import Site
from hypobeam.locate.joint import density
from hypobeam.locate.waveform import locator_of
from hypobeam.locate.waveform.fitting import Sources, Windows
from hypobeam.locate.waveform.records import Observed
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.catalog import Location
from hypobeam.survey.clock import seconds_between
from hypobeam.survey.recording import Segment
from hypobeam.survey.values import Floats
from hypobeam.survey.volume import Volume

_FINER = 3
"""Times as many samples as the fit has, for smooth curves."""


def probability(location: Location) -> tuple[Volume, NDArray[np.float32]]:
    """The density of the source by the fit, with peak 1: a summit for its place and one for each rival."""
    source = location.source
    assert source and source.summit_covariance is not None
    means = np.array([location.position, *(rival.position for rival in source.rivals)])
    odds = np.array([1.0, *(rival.odds for rival in source.rivals)])
    return density(odds, means, np.tile(source.summit_covariance, (len(means), 1, 1)), location.position)


class Comparison(NamedTuple):
    receivers: tuple[str, ...]
    times: Floats
    """Seconds after the origin, shape (receivers, samples)."""
    recorded: Floats
    """Radial (away from the source), transverse and upward motion in the fitted band, shape (receivers, 3, samples)."""
    modelled: Floats
    band: tuple[float, float]


def compare(site: Site, segment: Segment, location: Location) -> Comparison:
    """The waves of the event's own tensor. Those of other events stay in the recording."""
    locator, source, place = locator_of(site, segment.sample_rate), location.source, np.array([location.position])
    assert source
    around = Arrivals.of(len(site.positions), location.origin_time_ns, s_time=site.times(place, "S")[0])
    record, band, tools = locator.record(segment, around), locator.whole, locator.tools
    origins = np.array([[seconds_between(record.middle_ns, origin) for origin in source.origins_ns]])
    sources, observed = Sources(place, np.array([source.corner]), origins), Observed.of([record], band)
    windows = Windows.of(observed, observed.weights(0.0), tools, sources, locator.speeds[1])
    fit = locator.modeller(tools, locator.libraries)(windows, sources)[0]
    parts = np.linalg.solve(locator.to_elements(place[0, 2]), source.tensor[np.triu_indices(3)])
    fit.parts = parts[None] / locator.moment_unit(record)
    cosine, sine, zero = np.cos(fit.angles[0]), np.sin(fit.angles[0]), 0 * fit.angles[0]
    frames = np.array([[-cosine, -sine, zero], [-sine, cosine, zero], [zero, zero, zero - 1]]).transpose(2, 0, 1)
    motion = frames @ np.linalg.pinv(tools.axes) @ np.array([windows.traces[0], fit.waves(fit.spectra)[0]])
    fitted = _FINER * int(windows.roots.any(axis=(0, 1, 2)).sum())
    recorded, modelled = (_FINER * np.fft.irfft(np.fft.rfft(motion), _FINER * band.samples))[..., :fitted]
    times = (windows.first[0, :, None] + np.arange(fitted) / _FINER) * band.interval
    times += seconds_between(location.origin_time_ns, record.middle_ns)
    names = tuple(tool.receiver for tool in locator.model.tools)
    return Comparison(names, times, recorded, modelled, (band.lowest, band.sampling.highest))
