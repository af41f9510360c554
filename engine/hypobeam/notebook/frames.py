"""A catalogue as a pandas DataFrame."""

from typing import TYPE_CHECKING

from hypobeam.survey.catalog import Catalog
from hypobeam.survey.columns import columns_of

if TYPE_CHECKING:
    import pandas

_TYPES = {"number": "float64", "integer": "Int64", "text": "str", "time": "int64"}


def to_dataframe(catalog: Catalog) -> "pandas.DataFrame":
    try:
        import pandas
    except ImportError:
        raise ImportError("A DataFrame needs pandas, which is optional: pip install pandas") from None
    columns, series = [column for column in columns_of(catalog) if column.in_tables], {}
    for column in columns:
        values = column.values(catalog)
        values = [value or "" for value in values] if column.kind == "text" else values
        series[column.name] = pandas.Series(values, dtype=_TYPES[column.kind])
        if column.kind == "time":
            series[column.name] = pandas.to_datetime(series[column.name], unit="ns", utc=True)
    frame = pandas.DataFrame(series)
    frame.attrs["units"] = {column.name: column.unit for column in columns if column.unit}
    return frame
