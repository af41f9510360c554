"""Magnitudes of the events that templates found."""

from collections.abc import Sequence

import numpy as np

from hypobeam.survey.catalog import Event


def sized(event: Event, template: Event) -> Event:
    """From its amplitude against the template's. With the same waveform, that is the ratio of their moments."""
    step = np.log10(float(event.quantities["amplitude_ratio"]))
    moment, local, error = (
        float(template.quantities.get(name, np.nan))
        for name in ("moment_magnitude", "local_magnitude", "magnitude_error")
    )
    slope = 1 if template.magnitude_type == "ML" else 2 / 3
    # One deviation of the score, and a fifth for a mechanism and a pulse that are not quite the template's.
    own = slope * np.hypot(1 / float(event.quantities["match_score"]), 0.2) / np.log(10)
    magnitude = None if template.magnitude is None else float(template.magnitude + slope * step)
    return event.replace(magnitude=magnitude, magnitude_type=template.magnitude_type).with_quantities(
        moment_magnitude=moment + 2 / 3 * step,
        local_magnitude=local + step,
        magnitude_error=np.hypot(error, own),
        corner_frequency=None,
        magnitude_remark="its template has none" if magnitude is None else None,
    )


def against_templates(events: Sequence[Event]) -> list[Event]:
    """After their templates were sized again. Most are too weak to be sized alone."""
    by_id = {event.event_id: event for event in events}

    def again(event: Event) -> Event:
        # A template that has been dropped from the catalogue may have left its id to one of its own finds.
        template = by_id.pop(name := str(event.quantities.get("template")), None)
        if template is None:
            return event
        by_id[name] = template = again(template)
        return sized(event, template) if "amplitude_ratio" in event.quantities else event

    return [again(event) for event in events]
