"""survey.toml, and everything that it names."""

import glob
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hypobeam.errors import InputError
from hypobeam.io.formats.text import listing
from hypobeam.io.kinds import LISTS, InputKind
from hypobeam.io.limits import MAX_FILES
from hypobeam.io.options import Context
from hypobeam.io.survey.calibrations import read_calibration
from hypobeam.io.survey.checks import compare_parts
from hypobeam.io.survey.depths import settle_doubts
from hypobeam.io.survey.picks import read_picks
from hypobeam.io.survey.receivers import read_receivers
from hypobeam.io.survey.search_volume import choose_volume
from hypobeam.io.survey.settings import SurveySettings, VelocityEntry, read_settings
from hypobeam.io.survey.stations import add_metadata
from hypobeam.io.survey.velocity import read_velocity
from hypobeam.io.survey.velocity.layers import FASTEST, FASTEST_UNSTATED, check_velocities
from hypobeam.io.survey.wells import read_well
from hypobeam.io.survey.writer import write_survey
from hypobeam.io.tables.units import size_of
from hypobeam.io.waveforms.metadata import as_recorded
from hypobeam.survey.frame import Frame, parse_crs
from hypobeam.survey.pumping import match
from hypobeam.survey.recording import WaveformSource
from hypobeam.survey.settings import Processing
from hypobeam.survey.survey import Survey
from hypobeam.survey.velocity import GridModel, LayeredModel

__all__ = ["read_survey", "write_survey"]


def read_survey(path: Path | str, *, root: Path | str | None = None, require_waveforms: bool = True) -> Survey:
    """Reads a survey.toml and the tables that it names, into SI units and one frame. Waveforms stay on disk.

    Args:
        path: The file, or the folder that holds it.
        root: A folder outside which the survey may name no file.
        require_waveforms: If false, waveform patterns may fit no file yet.

    Returns:
        The survey. Its `notes` say what was assumed or left out.

    Raises:
        InputError: If a file cannot be used. The message names the file, the place in it and the cure.
    """
    return examine_survey(path, root=root, require_waveforms=require_waveforms)[0]


def examine_survey(
    path: Path | str, *, root: Path | str | None = None, require_waveforms: bool = True
) -> tuple[Survey, Context]:
    """As `read_survey`, and the context, which knows what became of each table's columns."""
    path = _survey_toml(Path(path))
    files = _Files(path, None if root is None else Path(root).resolve())
    notes: list[str] = []
    settings = read_settings(files.one("the survey", path.name), notes)
    context = Context(_frame(path.name, settings), notes=notes, time_zone=settings.time_zone, north=settings.north)
    _read_geometry(settings, files, context)
    lists: dict[str, Any] = {kind.name: _read_list(kind, settings, files, context) for kind in LISTS}
    lists["stages"], lists["treatment"] = match(lists["stages"], lists["treatment"])
    if any(not log.stage for log in lists["treatment"]):
        context.note("Some pump data fit no stage. Give them a column stage, or give the stages their times.")
    picks = read_picks(files.one("picks", settings.picks.file), context, settings.picks) if settings.picks else ()
    velocity = _velocity(settings.velocity, files, context)
    targets = [place for kind in LISTS for place in kind.places(lists[kind.name])]
    volume = choose_volume(path.name, settings.volume, np.array(targets).reshape(-1, 3), context)
    searched = volume.depth if settings.volume.depth else None
    settle_doubts(context, velocity.origin[2] if isinstance(velocity, GridModel) else velocity.depth[0], searched)
    for note in compare_parts(path.name, context.receivers, context.wells, velocity, volume):
        context.note(note)
    survey = Survey(
        time_zone=settings.time_zone,
        name=settings.name or path.resolve().parent.name,
        frame=context.frame,
        receivers=context.receivers,
        velocity=velocity,
        volume=volume,
        wells=context.wells,
        **lists,
        waveforms=_waveforms(settings, files, context, require_waveforms and not picks),
        picks=picks,
        processing=_processing(path.name, settings),
        calibration=read_calibration(files.one("calibration", settings.calibration), context)
        if settings.calibration
        else None,
        synthetic=settings.synthetic,
        notes=tuple(context.notes),
    )
    return as_recorded(survey), context


def tables_of(path: Path) -> list[Path]:
    """The files, other than waveforms, that a survey is read from."""
    path = _survey_toml(path)
    return [each for name in read_settings(path).table_names() for each in _Files(path, None).some("a table", name)]


def _survey_toml(path: Path) -> Path:
    return path / "survey.toml" if path.is_dir() else path


@dataclass(frozen=True)
class _Files:
    """Finds the files that a survey names."""

    survey: Path
    root: Path | None

    def one(self, key: str, name: str) -> Path:
        path = self._confined(key, name, self.survey.parent / name.replace("\\", "/"))
        try:
            if path.is_file():
                return path
            # A survey written on Windows or a Mac may spell a name in another case.
            return self._confined(
                key, name, next(p for p in path.parent.iterdir() if p.name.lower() == path.name.lower())
            )
        except (OSError, StopIteration):
            if name == self.survey.name:
                raise InputError(f"{self.survey}: there is no such file. Give the path of a survey.toml.") from None
            raise InputError(
                f"{self.survey.name}: {key} names {name!r}, but there is no such file. Paths start at the folder of "
                f"{self.survey.name}."
            ) from None

    def some(self, key: str, pattern: str) -> list[Path]:
        """At least one file."""
        return self.matching(pattern, key) or [self.one(key, pattern)]

    def matching(self, pattern: str, key: str = "waveforms") -> list[Path]:
        """The files that fit a pattern. A folder stands for all that it holds."""
        pattern, folder = pattern.replace("\\", "/"), self.survey.parent
        literal = self._confined(key, pattern, folder / pattern)
        if self.root and ".." in Path(pattern).parts and glob.has_magic(pattern.rpartition("..")[0]):
            raise self._outside(key, pattern)
        try:
            if literal.is_file():
                return [literal]
            if literal.is_dir():
                pattern = f"{glob.escape(pattern or '.')}/**"
            paths = []
            for name in glob.iglob(pattern, root_dir=folder, recursive=True):  # noqa: PTH207 (also takes absolute ones)
                if (path := self._confined(key, pattern, folder / name)).is_file():
                    paths.append(path)
                if len(paths) > MAX_FILES:
                    raise InputError(f"{self.survey.name}: {pattern!r} fits over {MAX_FILES:,} files, the limit.")
        except OSError:
            return []
        return sorted(paths)

    def _confined(self, key: str, name: str, path: Path) -> Path:
        if "\0" in name or len(name) > 2000:
            raise InputError(f"{self.survey.name}: {key} names {name[:80]!r}, which is not a path. Correct it.")
        if self.root and not path.resolve().is_relative_to(self.root):
            raise self._outside(key, name)
        return path.absolute()

    def _outside(self, key: str, name: str) -> InputError:
        return InputError(
            f"{self.survey.name}: {key} names {name!r}, which lies outside the project's files. Upload the file, "
            "and give its path from the survey's folder."
        )


def _frame(source: str, settings: SurveySettings) -> Frame:
    crs = settings.crs.strip() if settings.crs else None
    if crs:
        crs = f"EPSG:{crs}" if crs.isdecimal() else crs
        try:
            system = parse_crs(crs)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
        if system.is_geographic and system.to_epsg() in (4326, 4269, 4258, 4283, 4617):
            crs = None
        elif not system.is_projected:
            raise InputError(
                f"{source}: crs {crs} ({system.name}) is not a map projection. Name a projected frame, or leave crs "
                "out and give WGS 84 latitudes and longitudes."
            )
    return Frame(crs=crs, datum_elevation=settings.datum_elevation)


def _read_geometry(settings: SurveySettings, files: _Files, context: Context) -> None:
    for entry in settings.wells:
        if any(well.name == entry.name for well in context.wells):
            raise InputError(f"{files.survey.name}: two wells are named {entry.name!r}. Give each its own name.")
        well = read_well(files.one(f"well {entry.name}", entry.survey), context, entry)
        context.wells += (well,)
    context.receivers = read_receivers(files.one("receivers", settings.receivers.file), context, settings.receivers)
    for pattern in settings.responses:
        for path in files.some("responses", pattern):
            context.receivers = add_metadata(path, context)
    if settings.responses and (bare := [each.name for each in context.receivers if not each.response]):
        context.note(f"No response is given for all the channels of {listing(bare)}.")


def _read_list(kind: InputKind, settings: SurveySettings, files: _Files, context: Context) -> tuple[Any, ...]:
    named = ((path, entry) for entry in settings.files_of(kind) for path in files.some(kind.name, entry.file))
    return tuple(item for path, entry in named for item in kind.read(path, context, entry))


def _velocity(entry: VelocityEntry, files: _Files, context: Context) -> LayeredModel | GridModel:
    source = f"{files.survey.name}, [velocity]"
    thomsen = {name: getattr(entry, name) for name in ("epsilon", "delta", "gamma")}
    is_anisotropic = any(value is not None for value in thomsen.values())
    if entry.file:
        if entry.vp or entry.vs or entry.unit or is_anisotropic:
            raise InputError(f"{source} gives both a file and values of its own. Keep one of the two.")
        return read_velocity(files.one("velocity", entry.file), context, entry)
    if entry.vp is None or (entry.vs is None and entry.vp_vs is None):
        raise InputError(f"{source} needs vp and vs in m/s, or a file.")
    size = size_of(entry.unit or "m/s", "speed")
    if size is None:
        raise InputError(f"{source}: unit = {entry.unit!r} is not a speed. Use m/s, km/s or ft/s.")
    vp, vs = entry.vp * size, (entry.vp / (entry.vp_vs or 1) if entry.vs is None else entry.vs) * size
    fastest = FASTEST if entry.unit else FASTEST_UNSTATED
    check_velocities(np.array([vp]), np.array([vs]), fastest, lambda _, text: InputError(f"{source}: {text}."))
    anisotropy: dict[str, Any] = {name: (value or 0.0,) for name, value in thomsen.items() if is_anisotropic}
    return LayeredModel(vp=(vp,), vs=(vs,), **entry.accuracy, **anisotropy)


def _waveforms(settings: SurveySettings, files: _Files, context: Context, required: bool) -> WaveformSource:
    found = {pattern: files.matching(pattern) for pattern in settings.waveforms}
    if unmatched := [repr(pattern) for pattern, paths in found.items() if not paths]:
        message = f"{files.survey.name}: no file fits waveforms = {listing(unmatched)}."
        if len(unmatched) == len(found) and required:
            raise InputError(f"{message} Paths start at the folder of {files.survey.name}.")
        context.note(message)
    shared = WaveformSource.model_fields.keys() & SurveySettings.model_fields.keys()
    return WaveformSource(
        paths=tuple(dict.fromkeys(path for paths in found.values() for path in paths)),
        start_ns=settings.start_time,
        file_starts_ns=settings.start_times,
        **{key: getattr(settings, key) for key in shared},
    )


def _processing(source: str, settings: SurveySettings) -> Processing:
    values = dict(settings.processing)
    for edge in ("start", "end"):
        if (time_ns := values.pop(edge)) is not None:
            values[f"{edge}_ns"] = time_ns
    band = values["band"]
    if band and not band[0] <= band[1] < band[2] <= band[3] < np.inf:
        raise InputError(f"{source}, [processing]: band needs four rising corners in Hz, as in [20, 40, 120, 140].")
    return Processing(**values)
