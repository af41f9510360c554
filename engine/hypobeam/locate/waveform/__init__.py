"""`waveform`: the place, time and moment tensor whose complete waves in the calibrated layers fit the recording."""

from hypobeam.errors import InputError
from hypobeam.inversion.site import Site, per_site
from hypobeam.locate.waveform.locator import Locator


@per_site
def locator_of(site: Site, sample_rate: float) -> Locator:
    if site.calibration.waveform is None:
        raise InputError(
            "method waveform needs layers that were fitted to waveforms, and this run has none: "
            "start a run with that method"
        )
    return Locator(site.survey, site.calibration.waveform, sample_rate)
