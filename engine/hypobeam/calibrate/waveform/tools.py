"""Which receivers are fitted, and what the modelled waves say of their rolls, gains and resonances."""

from collections.abc import Sequence

import numpy as np

from hypobeam.detect.sensors import Sensors
from hypobeam.inversion.arrays import strings_of
from hypobeam.inversion.site import Site
from hypobeam.locate.waveform.fitting import TensorFit
from hypobeam.locate.waveform.records import resonance, tool_response
from hypobeam.survey.values import Floats
from hypobeam.survey.waveform import ToolFit

_MOST_TOOLS = 36
_RESONANCES, _DAMPINGS = np.geomspace(0.4, 3.0, 48), (0.05, 0.1, 0.2)
"""Those that are tried, the first as multiples of the band's end."""
_DEAF = 0.15
"""A channel with less gain records something else than the modelled motion, and is left out."""
_RINGS = 0.12
"""A channel rings if that explains this share of its misfit."""


def fitted_tools(site: Site, sensors: Sensors, places: Floats, can_orient: bool) -> tuple[ToolFit, ...]:
    """The three-component receivers in strings that are nearest to the places, string after string."""
    usable = np.flatnonzero(sensors.three_component & (can_orient | np.isfinite(sensors.roll_sigma)))
    usable = usable[strings_of(site.positions[usable]) >= 0]
    distances = np.linalg.norm(site.positions[usable, None] - places, axis=-1).mean(axis=1)
    rows = np.sort(usable[np.argsort(distances)[:_MOST_TOOLS]])
    strings, axes = strings_of(site.positions[rows]), np.linalg.pinv(sensors.to_motion)
    return tuple(
        ToolFit(receiver=site.survey.receivers[row].name, string=string, channel_axes=axes[row].tolist())
        for string, row in sorted(zip(strings.tolist(), rows.tolist(), strict=True))
        if string >= 0
    )


def best_rolls(fit: TensorFit) -> tuple[Floats, Floats]:
    """The turn, anywhere on the circle, that suits each tool best, and its horizontals' correlation after it."""
    roots = fit.windows.roots[:, :, :2].min(axis=2, keepdims=True)
    recorded, modelled = (waves[:, :, :2] * roots for waves in (fit.windows.traces, fit.waves(fit.spectra)))
    products = np.einsum("nrit,nrjt->ijr", recorded, modelled)
    along, across = products[0, 0] + products[1, 1], products[0, 1] - products[1, 0]
    sizes = np.sqrt((recorded**2).sum(axis=(0, 2, 3)) * (modelled**2).sum(axis=(0, 2, 3)))
    return np.arctan2(across, along), np.hypot(along, across) / (sizes + 1e-30)


def with_responses(tools: Sequence[ToolFit], fit: TensorFit) -> tuple[ToolFit, ...]:
    """Each channel's resonance, where it has one, and its gain, as far as the sources agree on it."""
    hertz, highest = fit.s / (2j * np.pi), fit.windows.band.sampling.highest
    # The records are corrected for the responses that the tools have so far.
    present = np.array([tool_response(tool, hertz) for tool in tools])
    spectra = np.divide(fit.spectra, present, out=np.zeros_like(fit.spectra), where=present != 0)
    trials = np.array([(0.0, 0.0), *((share * highest, damping) for share in _RESONANCES for damping in _DAMPINGS)])
    data, scale = fit.windows.weighted, (fit.samples / (fit.misfit + 1e-30))[:, None, None]
    products, powers = np.empty((2, len(trials), *data.shape[:3]))
    for index, (natural, damping) in enumerate(trials):
        response = resonance(hertz / natural if natural else 0 * hertz, damping).astype(np.complex64)
        waves = fit.weighted((spectra * response)[:, None])[:, 0]
        products[index], powers[index] = (scale * np.einsum("nrct,nrct->nrc", waves, other) for other in (data, waves))
    powers += 1e-30
    misfits = (scale * (data**2).sum(axis=-1)).sum(axis=0) - products.sum(axis=1) ** 2 / powers.sum(axis=1)
    best = np.where(misfits.min(axis=0) < (1 - _RINGS) * misfits[0], misfits.argmin(axis=0), 0)
    products, powers = (np.take_along_axis(values, best[None, None], 0)[0] for values in (products, powers))
    gains = _shrunk(products, powers, powers.sum(axis=0) > 1e-20)
    gains *= np.abs(gains) > _DEAF
    return tuple(
        tool.replace(
            gains=tuple(own * (np.array(tool.gains) != 0)), resonances=tuple(chosen[:, 0]), dampings=tuple(chosen[:, 1])
        )
        for tool, own, chosen in zip(tools, gains, trials[best], strict=True)
    )


def _shrunk(products: Floats, powers: Floats, live: np.ndarray) -> Floats:
    """Gains about 1, drawn towards it by the share of their spread that the sources' disagreement accounts for."""
    gains, total = products.sum(axis=0) / powers.sum(axis=0), powers.sum(axis=0)
    usual = np.median(gains[live])
    errors = (
        ((products - gains * powers) ** 2).sum(axis=0) / (total * usual) ** 2 * len(powers) / max(len(powers) - 2, 1)
    )
    spread = max(np.mean((gains[live] / usual - 1) ** 2 - errors[live]), 0)
    return 1 + (gains / usual - 1) * spread / (spread + errors + 1e-12)
