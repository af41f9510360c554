"""Read text as a file of some kind."""

import numpy as np

from hypobeam.io.options import Context
from hypobeam.io.preview import read_file
from hypobeam.io.survey.file import read_survey

RECEIVERS = "name,easting,northing,depth\nA,0,0,100\nB,50,0,200\nC,0,80,300\n"
VELOCITY = "[velocity]\nvp = 4000\nvs = 2300\n"


def read(folder, kind, content, context=None, name="table.csv", **options):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return read_file(folder / name, kind, context or Context(), options)


def positions(items):
    return np.array([item.position for item in items])


def survey_of(folder, top="", sections=VELOCITY, **tables):
    for name, content in ({"receivers": RECEIVERS} | tables).items():
        (folder / f"{name}.csv").write_text(content)
    (folder / "survey.toml").write_text(f'receivers = "receivers.csv"\n{top}\n{sections}')
    return read_survey(folder / "survey.toml")
