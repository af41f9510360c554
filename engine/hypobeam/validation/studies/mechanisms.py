"""Double couples of two real frac events, against the published ones."""

import csv

import numpy as np

from hypobeam import pipeline
from hypobeam.survey import tensors
from hypobeam.survey.mechanism import PLANE
from hypobeam.validation import field
from hypobeam.validation.report import Check, Section, table
from hypobeam.validation.scoring import score

_TEXT = """
The two ToC2ME events, detected, located and taken through the step [`mechanisms`](mechanisms.md) from their waveforms.
The recording's Z is reversed and it has no shots, so that is declared in the survey; nothing else is set. The reference
is the double couple published with Micro-EQpolarity, which is another solution and not the truth. The step was
developed with these recordings in view.
"""


def section() -> Section:
    data = field.folder()
    survey, reference = field.toc2me(data)
    survey = survey.replace(
        receivers=[receiver.replace(gains=(1, 1, -1)) for receiver in survey.receivers],
        processing=survey.processing.replace(steps=("mechanisms",)),
    )
    with (data / "toc2me" / "reference_mechanisms.csv").open(encoding="utf-8") as file:
        published = [[float(row[name]) for name in PLANE] for row in csv.DictReader(file)]
    result, rows, angles = score(pipeline.run(survey), *reference, within=0.3), [], []
    for event, index in zip(result.found, result.indices, strict=True):
        if found := event.mechanism:
            planes = published[index], found.plane
            angles.append(float(tensors.kagan_angle(*tensors.principal_axes(tensors.double_couple(np.array(planes))))))
            texts = (" / ".join(f"{angle:.0f}°" for angle in plane) for plane in planes)
            rows.append((*texts, f"{found.error:.0f}°", found.source_type))
    measured = " and ".join(f"{angle:.1f}°" for angle in angles)
    met = len(angles) == 2 and max(angles) <= 15
    found_table = table(("Published strike, dip and rake", "Found", "Stated error", "Source type"), rows)
    check = Check("ToC2ME: Kagan's angle from the published double couples", "15°", measured, met)
    return Section("Source mechanisms", f"{_TEXT}\n{found_table}", [check])
