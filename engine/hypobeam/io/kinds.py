"""Each kind of input, declared once. survey.toml, `check`, recognition, previews and the web app derive from this."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hypobeam.io.catalogs import read_catalog
from hypobeam.io.formats.stations import WITH_POSITIONS
from hypobeam.io.formats.text import listing
from hypobeam.io.options import AlongWellOptions, Context, PickOptions, TableOptions, VelocityOptions, WellOptions
from hypobeam.io.survey import formations, sheets, summary, treatment
from hypobeam.io.survey.calibrations import read_calibration
from hypobeam.io.survey.differences import describe_differences, differences_text, read_differences
from hypobeam.io.survey.picks import read_picks
from hypobeam.io.survey.receivers import read_receivers
from hypobeam.io.survey.stages import read_shots, read_stages
from hypobeam.io.survey.stations import read_responses
from hypobeam.io.survey.velocity import read_velocity
from hypobeam.io.survey.wells import read_well
from hypobeam.io.survey.zones import ZONES, read_zones, zones_csv
from hypobeam.io.tables import signs, vocabularies
from hypobeam.io.tables.headers import Vocabulary
from hypobeam.io.vendor_catalogs import CatalogOptions
from hypobeam.survey.differences import DifferentialTimes
from hypobeam.survey.frame import Frame
from hypobeam.survey.treatment import Formation, PumpLog
from hypobeam.survey.values import Value, Vector
from hypobeam.survey.wells import Shot, Stage
from hypobeam.survey.zones import Zone


@dataclass(frozen=True)
class InputKind:
    name: str
    title: str
    read: Callable[[Path, Context, Any], Any]
    """From a file, what it is read against and an instance of `options`, to the value."""
    describe: Callable[[Any], str] | None = None
    """A value in words. Without it, a list's items are counted and named."""
    vocabulary: Vocabulary | None = None
    """The columns of its tables, if it comes as a table."""
    sign: signs.Sign = lambda _: 0
    """How strongly a table's headers speak for this kind."""
    formats: tuple[str, ...] = ()
    """Formats other than tables that hold it, as `file_format` names them."""
    also_in: tuple[str, ...] = ()
    """Formats that it can be read from, though they are taken for something else unless the user says so."""
    options: type[TableOptions] = TableOptions
    settings: tuple[str, ...] = ()
    """The options that its tables have beyond those of every table."""
    to_csv: Callable[[Any, Frame | None], str] | None = None
    """A value as a table that `read` gives back."""
    usual_columns: tuple[str, ...] = ()
    """The meanings that an editor offers in an empty table. Without any, it cannot be typed in."""
    hint: str = ""
    """For someone who types it in."""
    item: type[Value] | None = None
    """Makes it a list: `read` gives a tuple of these, which `Survey` and survey.toml hold under `name`."""
    places: Callable[[Any], Sequence[Vector]] = lambda _: ()
    """Where a list expects events. The default search volume covers these."""

    def summary(self, value: Any) -> str:
        words = self.describe(value) if self.describe else summary.describe_named(value, self.places(value))
        return f"{self.title}: {words}"


_DATED = ("time_zone", "date_order", "repeated_hour")
_LEVELLED = ("positive", "zero_elevation")
_PLACED = ("crs", *_LEVELLED)
_DECLARED = (
    InputKind(
        "well",
        "Well path",
        read_well,
        summary.describe_well,
        vocabularies.WELL,
        signs.well,
        options=WellOptions,
        settings=("head", "head_unit", "north", "declination", "depth", *_PLACED),
        to_csv=sheets.well_csv,
        usual_columns=("md", "inclination", "grid_azimuth"),
        hint="Inclination is 0° for a hole that goes straight down.",
    ),
    InputKind(
        "receivers",
        "Receivers",
        read_receivers,
        summary.describe_receivers,
        vocabularies.RECEIVERS,
        signs.receivers,
        formats=(*WITH_POSITIONS, "NonLinLoc stations"),
        also_in=("SEG-Y",),
        settings=("north", "declination", "depth", *_PLACED),
        to_csv=sheets.receivers_csv,
        usual_columns=("name", "easting", "northing", "depth", "well", "md", "h1_azimuth"),
        hint="Give each receiver a position, or a well and a measured depth (md). Depth counts down.",
    ),
    InputKind(
        "responses",
        "Responses",
        lambda path, context, _: read_responses(path, context),
        lambda found: f"{sum(map(len, found.values()))} channel epochs of {listing(found) or 'no receiver'}",
        formats=("RESP",),
        also_in=WITH_POSITIONS,
    ),
    InputKind(
        "shots",
        "Shots",
        read_shots,
        vocabulary=vocabularies.SHOTS,
        sign=signs.shots,
        settings=(*_DATED, *_PLACED),
        to_csv=sheets.shots_csv,
        usual_columns=("name", "easting", "northing", "depth", "time"),
        hint="The time is when the shot was fired, to within 0.5 s, as in 2024-03-05 10:00:00.2Z.",
        item=Shot,
        places=lambda shots: [shot.position for shot in shots],
    ),
    InputKind(
        "stages",
        "Stages",
        read_stages,
        vocabulary=vocabularies.STAGES,
        sign=signs.stages,
        options=AlongWellOptions,
        settings=("well", *_DATED, *_PLACED),
        to_csv=sheets.stages_csv,
        usual_columns=("name", "well", "md", "easting", "northing", "depth", "start", "end"),
        hint="A row for each perforation, by position or by well and md. Rows of one name and well are one stage.",
        item=Stage,
        places=lambda stages: [place for stage in stages for place in stage.perforations],
    ),
    InputKind(
        "zones",
        "Target zones",
        read_zones,
        vocabulary=ZONES,
        sign=signs.having(ZONES, "name", "radius"),
        to_csv=zones_csv,
        usual_columns=(
            *("name", "radius", "easting", "northing", "depth", "well", "top_md", "bottom_md"),
            *("strike", "dip", "length", "width", "alert", "alert_probability", "alert_magnitude"),
        ),
        hint="A zone reaches its radius from a point, a well, or a plane about a point. Alert is amber or red.",
        item=Zone,
    ),
    InputKind(
        "formations",
        "Formation tops",
        formations.read_formations,
        formations.describe_formations,
        formations.FORMATIONS,
        formations.sign,
        options=formations.FormationOptions,
        settings=("target", "well", *_LEVELLED),
        to_csv=formations.formations_csv,
        usual_columns=("name", "depth", "well", "md", "target"),
        hint="The top of each formation, by depth or by well and md. Write yes under target for the zone aimed at.",
        item=Formation,
    ),
    InputKind(
        "treatment",
        "Pump data",
        treatment.read_treatment,
        treatment.describe_treatment,
        treatment.TREATMENT,
        treatment.sign,
        options=treatment.TreatmentOptions,
        settings=("stage", "well", *_DATED),
        to_csv=treatment.treatment_csv,
        item=PumpLog,
    ),
    InputKind(
        "velocity",
        "Velocity model",
        read_velocity,
        summary.describe_velocity,
        vocabularies.VELOCITY,
        signs.velocity,
        formats=("LAS", "nd", "npz", "NonLinLoc layers", "NonLinLoc grid"),
        also_in=("NonLinLoc stations",),
        options=VelocityOptions,
        settings=("between_rows", "vp_vs", "uncertainty", "well", *_LEVELLED),
        to_csv=lambda model, _: sheets.velocity_csv(model),
        usual_columns=("depth", "vp", "vs"),
        hint="One row makes a constant model. The first and the last row hold beyond the table.",
    ),
    InputKind(
        "picks",
        "Picks",
        read_picks,
        summary.describe_picks,
        vocabularies.PICKS,
        signs.picks,
        formats=("NonLinLoc picks", "HypoDD phases"),
        also_in=("QuakeML", "NonLinLoc hypocenters"),
        options=PickOptions,
        settings=_DATED,
    ),
    InputKind(
        "differential_times",
        "Differential times",
        read_differences,
        describe_differences,
        formats=("HypoDD correlation times",),
        to_csv=lambda files, _: differences_text(files),
        item=DifferentialTimes,
    ),
    InputKind(
        "catalog",
        "Catalogue",
        read_catalog,
        summary.describe_catalog,
        vocabularies.CATALOG,
        signs.catalog,
        formats=("QuakeML", "NonLinLoc hypocenters", "HypoDD relocations", "catalog.json"),
        also_in=("HypoDD phases",),
        options=CatalogOptions,
        settings=("errors", "stage", "holds", *_DATED, *_PLACED),
    ),
    InputKind(
        "calibration",
        "Calibration",
        lambda path, context, _: read_calibration(path, context),
        lambda found: f"{len(found.orientations)} orientations and {len(found.station_terms)} station terms",
        formats=("calibration.json",),
    ),
)
KINDS = {kind.name: kind for kind in _DECLARED}
"""In the order of reading: each may need the ones before it."""
LISTS = tuple(kind for kind in _DECLARED if kind.item)


def kinds_in(file_format: str) -> list[InputKind]:
    """The kinds that a file of this format can be read as."""
    if file_format in ("text", "xlsx"):
        return [kind for kind in _DECLARED if kind.vocabulary]
    return [kind for kind in _DECLARED if file_format in (*kind.formats, *kind.also_in)]
