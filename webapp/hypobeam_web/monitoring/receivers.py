"""Each receiver's newest sample and noise, and whether it has fallen silent while the others go on."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np
from django.utils import timezone

from hypobeam.io.formats.text import listing
from hypobeam.survey.clock import SECOND, after
from hypobeam.survey.receivers import Receiver
from hypobeam.survey.recording import Segment
from hypobeam_web.monitoring import alerts
from hypobeam_web.monitoring.models import SILENT_AFTER_FILES, Level, Monitor

NOISE_SECONDS = 5.0
"""Of a receiver's newest samples. An event is too short to move their median."""
_MAD_TO_RMS = 1.4826


@dataclass
class Status:
    name: str
    newest_ns: int | None = None
    noise: float | None = None
    """RMS over its channels, unfiltered, in the recording's units."""
    missed: float = 0.0
    """Seconds for which others have delivered and it has not."""
    is_silent: bool = False

    @property
    def latency(self) -> float | None:
        """Seconds from its newest sample to now. Negative where its clock is ahead."""
        return None if self.newest_ns is None else timezone.now().timestamp() - self.newest_ns / SECOND


def statuses(monitor: Monitor) -> list[Status]:
    return [Status(**fields) for fields in monitor.receivers]


def take_in(monitor: Monitor, receivers: Sequence[Receiver], segment: Segment) -> list[Status]:
    """Updates the monitor in memory, and gives the receivers that have just fallen silent."""
    known = {status.name: status for status in statuses(monitor)}
    delivered, missing = False, []
    for receiver, samples in zip(receivers, segment.samples, strict=True):
        if not any(receiver.gains):
            continue
        status = known.setdefault(receiver.name, Status(receiver.name))
        newest = _newest(samples, segment)
        # Chunks overlap, and each has its own rounding.
        if newest and (status.newest_ns is None or newest[0] > after(status.newest_ns, 0.5 / segment.sample_rate)):
            known[receiver.name], delivered = Status(receiver.name, *newest), True
        else:
            missing.append(status)
    fallen = []
    if delivered:
        now, limit = timezone.now(), monitor.silence_seconds
        # After an outage of all, the receivers' files come one by one.
        waited = min((now - (monitor.delivered_at or now)).total_seconds(), limit / SILENT_AFTER_FILES)
        for status in missing:
            status.missed += waited
            if 0 < limit < status.missed and not status.is_silent:
                status.is_silent = True
                fallen.append(status)
        monitor.delivered_at = now
    monitor.receivers = [asdict(status) for status in known.values()]
    return fallen


def _newest(samples: np.ndarray, segment: Segment) -> tuple[int, float] | None:
    """The time of the last sample, and the noise before it. None without a channel that moves."""
    recorded = np.flatnonzero(np.isfinite(samples).any(axis=0))
    if not recorded.size:
        return None
    last = int(recorded[-1])
    tail = samples[:, max(0, last - round(NOISE_SECONDS * segment.sample_rate)) : last + 1]
    channels = [channel[np.isfinite(channel)].astype(float) for channel in tail]
    deviations = [np.median(np.abs(each - np.median(each))) for each in channels if each.size and np.ptp(each)]
    if not deviations:
        return None
    noise = _MAD_TO_RMS * float(np.sqrt(np.mean(np.square(deviations))))
    return after(segment.start_ns, last / segment.sample_rate), noise


def warn_of(monitor: Monitor, fallen: list[Status]) -> None:
    if fallen:
        names = listing(status.name for status in fallen)
        text = f"No signal is coming from {names}, while other receivers deliver. Events may be missed or misplaced."
        alerts.raise_alert(monitor, Level.AMBER, text)


def with_decibels(found: list[Status]) -> list[tuple[Status, float | None]]:
    """Each with its noise above the median of the receivers that deliver."""
    levels = [status.noise for status in found if status.noise and not status.is_silent]
    usual = float(np.median(levels)) if levels else None
    return [
        (status, 20 * float(np.log10(status.noise / usual)) if usual and status.noise else None) for status in found
    ]
