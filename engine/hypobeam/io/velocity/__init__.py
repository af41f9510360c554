"""Velocity models from tables, .nd files, NonLinLoc's layers and grids, LAS sonic logs and npz grids."""

from pathlib import Path

from hypobeam.io.options import Context, VelocityOptions
from hypobeam.io.tables.table import read_table
from hypobeam.io.tables.vocabularies import VELOCITY
from hypobeam.io.velocity import layers
from hypobeam.survey.velocity import GridModel, LayeredModel


def read_velocity(path: Path, context: Context, options: VelocityOptions | None = None) -> LayeredModel | GridModel:
    options = options or VelocityOptions()
    return layers.from_table(read_table(path, VELOCITY, options, context), options)
