"""Real recordings from four sites, against what was published about them."""

from pathlib import Path

import numpy as np

from hypobeam import pipeline
from hypobeam.io.survey.file import read_survey
from hypobeam.io.waveforms import open_recording
from hypobeam.survey.wells import Shot
from hypobeam.validation import field
from hypobeam.validation.report import Check, Section
from hypobeam.validation.scoring import score

_TEXT = """
Public recordings, as delivered, with a stated search volume and otherwise default settings. The references are other
people's solutions, not the truth.
The detector was developed with these recordings in view, so they are no blind test.

- **ToC2ME** (University of Calgary and partners; Eaton et al., 2018): two frac events on 69 shallow geophones. The
  model is coarse: in it the published picks give a depth of 3.8 to 4.0 km, against the published 3.2 km. In the second
  record we also locate two weak events at the same place, 0.6 s before and 2.2 s after the published one, and
  a third, flagged `faint`, 0.8 s before it.
- **Rutford Ice Stream** (British Antarctic Survey): five minutes on ten stations, against QuakeMigrate's filtered
  catalogue of 36 icequakes. The recording holds more, so further events are not counted as false. Icequakes start at
  the bed, which makes their depths a check.
- **Yangquan** (doi 10.1093/jge/gxaf081): 18 frac records. The authors' picks put 16 events within 130 m of well j6.
  Where a record gives several events, the clearest counts; the others are weak, and probably parts of its coda.
- **A downhole string** (Cano, Akram and Peter): three events on 20 levels, with an assumed geometry.
"""


def toc2me(data: Path) -> list[Check]:
    survey, (times, places) = field.toc2me(data)
    plain = score(pipeline.run(survey), times, places, within=0.3)
    depths = plain.offsets[:, 2] + places[plain.indices, 2]
    others = []
    for shot, other in ((0, 1), (1, 0)):
        shots = (Shot(name="published", position=tuple(places[shot]), time_ns=times[shot]),)
        others += list(score(pipeline.run(survey.replace(shots=shots)), [times[other]], places[[other]], 0.3).errors)
    return [
        _both("ToC2ME: from the published epicentres", "150 m", list(plain.in_plan), 150),
        Check(
            "ToC2ME: depths",
            "3,600-4,200 m",
            _metres(list(depths)),
            len(depths) == 2 and bool(all(abs(depths - 3900) <= 300)),
        ),
        _both("ToC2ME: each event in 3D, with the other as a shot", "150 m", others, 150),
    ]


def rutford(data: Path) -> list[Check]:
    survey, reference = field.rutford(data)
    catalog = pipeline.run(survey)
    result = score(catalog, *reference, within=0.2)
    plan, depth = np.median(result.in_plan), np.median(np.abs(result.offsets[:, 2]))
    depths = np.array([event.location.position[2] for event in catalog.located if event.location])
    at_bed = int((np.abs(depths - np.median(reference[1][:, 2])) < 300).sum())
    measured = f"{len(result.found)}; {len(depths)} located in all, {at_bed} of them within 300 m of the bed"
    return [
        Check("Rutford: reference events found", "33 of 36", measured, len(result.found) >= 33),
        Check("Rutford: median difference in plan", "150 m", f"{plan:.0f} m", bool(plan <= 150)),
        Check("Rutford: median difference in depth", "250 m", f"{depth:.0f} m", bool(depth <= 250)),
    ]


def yangquan(data: Path) -> list[Check]:
    survey = read_survey(data / "yangquan" / "survey.toml")
    recording = open_recording(survey)
    catalog = pipeline.run(survey, recording)
    places = field.strongest_of_each(catalog, recording.spans)
    near = int((np.linalg.norm(places[:, :2] - field.WELL_J6, axis=1) <= 200).sum())
    return [
        Check(
            "Yangquan: within 200 m of well j6",
            "16 of 18",
            f"{near}; {len(catalog.located)} located in all",
            near >= 16,
        ),
        _warned("Yangquan: warns that E is the vertical", catalog.warnings, "component E is the vertical"),
        _warned("Yangquan: warns of y11's clock", catalog.warnings, "Arrivals at y11"),
    ]


def downhole_string(data: Path) -> list[Check]:
    catalog = pipeline.run(field.downhole_string(data))
    good = [name not in field.BAD_LEVELS for name in catalog.receivers]
    picked = sum(
        int(np.isfinite(e.arrivals.p_time + e.arrivals.s_time)[good].sum()) for e in catalog.located if e.arrivals
    )
    suspect = tuple(entry.receiver for entry in catalog.health if entry.status == "suspect")
    turns = field.azimuth_differences(catalog)
    return [
        Check("String: P and S on good levels", "48 of 48", str(picked), picked == 48),
        Check("String: suspect levels", ", ".join(field.BAD_LEVELS), ", ".join(suspect), suspect == field.BAD_LEVELS),
        Check(
            "String: azimuths of events 2 and 3 from event 1",
            "-10° and +12°, within 5°",
            " and ".join(f"{turn:+.1f}°" for turn in turns),
            len(turns) == 2 and bool(np.abs(turns - [-10, 12]).max() <= 5),
        ),
    ]


def section() -> Section:
    data = field.folder()
    checks = [check for site in (toc2me, rutford, yangquan, downhole_string) for check in site(data)]
    return Section("Field recordings", _TEXT, checks)


def _metres(values: list[float]) -> str:
    return " and ".join(f"{value:,.0f}" for value in values) + " m"


def _both(claim: str, target: str, errors: list[float], limit: float) -> Check:
    return Check(claim, target, _metres(errors), len(errors) == 2 and bool(max(errors) <= limit))


def _warned(claim: str, warnings: tuple[str, ...], words: str) -> Check:
    warned = any(words in warning for warning in warnings)
    return Check(claim, "yes", "yes" if warned else "no", warned)
