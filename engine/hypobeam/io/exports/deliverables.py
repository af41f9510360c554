"""A job's catalogue and stage results, as a client gets them."""

from hypobeam.errors import InputError
from hypobeam.io import exports
from hypobeam.io.exports import units, workbook
from hypobeam.survey.catalog import Catalog

IN_UNITS = ("csv", "xlsx")


def deliverable(catalog: Catalog, format_name: str, stages: units.StageRows = (), unit: str | None = None) -> bytes:
    """A workbook gets a sheet of the `stages`. With a `unit`, m or ft, a table's headers name their units."""
    if format_name == "xlsx":
        return workbook.write(catalog, stages, unit)
    if format_name == "csv":
        return units.cells_csv(units.event_cells(catalog, unit))
    if unit:
        raise InputError(f"Only {' and '.join(IN_UNITS)} can be had in other units. Leave the unit out.")
    return exports.export(catalog, format_name)


def stages_csv(stages: units.StageRows, unit: str | None) -> bytes:
    return units.cells_csv(units.stage_cells(stages, unit) or {"stage": []})
