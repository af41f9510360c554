"""LAS sonic logs, blocked into layers that keep the log's vertical travel times."""

import io
import logging
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from hypobeam.errors import InputError
from hypobeam.io.formats.las import as_las2
from hypobeam.io.formats.text import listing, read_text
from hypobeam.io.limits import MAX_LAYERS
from hypobeam.io.options import Context, VelocityOptions
from hypobeam.io.survey.depths import ASK_DIRECTION
from hypobeam.io.survey.velocity.holes import named_well, vertical_depths
from hypobeam.io.survey.velocity.layers import check_velocities
from hypobeam.io.tables import nulls
from hypobeam.io.tables.numbers import is_plain
from hypobeam.io.tables.questions import Questions, QuestionsError
from hypobeam.io.tables.units import size_of
from hypobeam.survey.values import Floats
from hypobeam.survey.velocity import LayeredModel

_CURVES = {
    "vp": ("DTCO", "DTC", "DT", "DTP", "DTCOMP", "DT4P", "DTCM", "AC", "DT24", "DTLN", "DTLF", "VP", "PVEL", "VELP"),
    "vs": ("DTSM", "DTS", "DTSH", "DTSHEAR", "DT4S", "DTSD", "ACS", "VS", "SVEL", "VELS"),
}
_PLAUSIBLE = {"vp": (300.0, 9500.0), "vs": (100.0, 5500.0)}
# lasio logs every oddity of a header, which Python would otherwise print.
logging.getLogger("lasio").addHandler(logging.NullHandler())


def read_sonic(path: Path, context: Context, options: VelocityOptions) -> LayeredModel:
    log = _open(path, options)
    questions = Questions()
    with questions.gathered():
        depth = _vertical_depths(path.name, log, context, options, questions)
        p_slowness, s_slowness = (_slowness(path.name, log, wave, context, options, questions) for wave in ("vp", "vs"))
        if p_slowness is None:
            empty = [name for name in log.keys() if name.upper() in _CURVES["vp"]]  # noqa: SIM118 (not a dict)
            problem = f"no values in {listing(empty)}" if empty else "no compressional sonic"
            raise QuestionsError(
                f"{path.name} has {problem} among its curves ({listing(log.keys(), 20)}). Name the curve to use, as "
                'in columns = { vp = "DTCO" }.'
            )
        if s_slowness is None and options.vp_vs is None:
            raise QuestionsError(
                f"{path.name} has no shear sonic. Set the ratio, as in vp_vs = 1.73, or name the curve."
            )
    steps = np.diff(np.unique(depth[np.isfinite(depth)]))
    step = float(np.median(steps)) if len(steps) else 0.0
    rows = np.flatnonzero(np.isfinite(depth) & np.isfinite(p_slowness))
    rows = rows[np.unique(depth[rows], return_index=True)[1]]
    if len(rows) < 2:
        raise InputError(f"{path.name} has fewer than two sonic values at different depths. Check the file.")
    depth, p_slowness = depth[rows], p_slowness[rows]
    _note_gaps(path.name, depth, step, options.layer_thickness, context)
    ratio = np.full(len(rows), np.nan) if s_slowness is None else s_slowness[rows] / p_slowness
    s_slowness = p_slowness * _filled_ratio(path.name, ratio, context, options)
    count = max(round((depth[-1] - depth[0]) / options.layer_thickness), 1)
    if count > MAX_LAYERS:
        raise InputError(f"{path.name} would give {count:,} layers, over {MAX_LAYERS:,}. Raise layer_thickness.")
    edges = np.linspace(depth[0], depth[-1], count + 1)
    vp, vs = (block(depth, slowness, edges) for slowness in (p_slowness, s_slowness))
    check_velocities(vp, vs, 9501, lambda row, text: InputError(f"{path.name}, depth {edges[row]:.0f} m: {text}."))
    context.note(
        f"{path.name} was blocked into {count} layers from depth {depth[0]:.0f} to {depth[-1]:.0f} m; the first and "
        "last also stand for the ground above and below the log."
    )
    return LayeredModel(depth=edges[:-1].tolist(), vp=vp.tolist(), vs=vs.tolist(), **options.accuracy)


def block(depth: Floats, slowness: Floats, edges: Floats) -> Floats:
    """Each layer's thickness over the log's travel time through it."""
    time = np.concatenate([[0], np.cumsum(np.diff(depth) * (slowness[1:] + slowness[:-1]) / 2)])
    return np.diff(edges) / np.diff(np.interp(edges, depth, time))


def _open(path: Path, options: VelocityOptions) -> Any:
    import lasio

    # Given a string, lasio would take it for a file name or a URL.
    text = io.StringIO(as_las2(path.name, read_text(path, options.encoding), _CURVES["vp"]))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            log = lasio.read(text, ignore_header_errors=True)
    except Exception as error:  # lasio raises its own errors, and passes on numpy's.
        cause = (str(error).strip().splitlines() or [""])[-1][:120]
        raise InputError(f"{path.name} is not a LAS log that can be read ({cause}). Export it again.") from None
    if not len(log.curves) or not len(log.curves[0].data):
        raise InputError(f"{path.name} has no ~A section of values. Export it again.")
    return log


def _values(source: str, curve: Any) -> Floats:
    try:
        values = np.array(curve.data, dtype=float)
    except ValueError:
        values = np.array([float(cell) if is_plain(cell) else np.nan for cell in map(str, curve.data)])
        if np.isnan(values).mean() > 0.5:
            raise InputError(f"{source}: the curve {curve.mnemonic} holds text. Export the log again.") from None
    return np.where(np.isin(values, (*nulls.ALWAYS, -999.0)) | ~(np.abs(values) < 1e9), np.nan, values)


def _vertical_depths(source: str, log: Any, context: Context, options: VelocityOptions, questions: Questions) -> Floats:
    """Below the datum. A log may be indexed along the hole, vertically from the rig, or from sea level."""
    others = () if options.well else (each for each in log.curves if each.mnemonic.upper() == "TVD")
    curve = next(iter(others), log.curves[0])
    stated = curve.unit or (log.well["STRT"].unit if "STRT" in log.well else "")
    unit = options.units.get("depth") or stated or options.units.get("length", "")
    if (size := size_of(unit, "length")) is None:
        cure = 'State it, as in units = { depth = "ft" }'
        questions.ask("depth", f"{source}: {curve.mnemonic} has the unit {unit!r}. {cure}.")
    logged, datum = _values(source, curve) * (size or 1.0), context.frame.datum_elevation
    words = f"{curve.mnemonic} {curve.descr}"
    if re.search(r"tvd.?(ss|msl)|sstvd|sub.?sea|sea.level|^elev", words, re.IGNORECASE):
        is_elevation = curve.mnemonic.upper().startswith("ELEV")
        if not options.positive and not is_elevation and np.nanmedian(logged) < 0:
            questions.ask(
                "positive", f"{source}: {curve.mnemonic} is mostly negative, like elevations. {ASK_DIRECTION}."
            )
        context.note(f"{source}: {curve.mnemonic} was counted from sea level.")
        return datum + logged * (-1 if (options.positive or ("up" if is_elevation else "down")) == "up" else 1)
    if options.well and not re.search(r"tvd|vertical", words, re.IGNORECASE):
        return vertical_depths(source, logged, options.well, context)
    if options.log_zero_depth is not None:
        return logged + options.log_zero_depth
    if options.well:
        well = named_well(source, options.well, context)
        context.note(f"{source}: {curve.mnemonic} is vertical already, and was counted from the head of {well.name}.")
        return logged + well.path[0, 2] - well.measured_depths[0]
    if datum and (zero := _zero_elevation(log)) is not None:
        context.note(f"{source}: the log is taken as vertical, from elevation {zero:.1f} m as its header says.")
        return logged + datum - zero
    context.note(f"{source}: the log is taken as vertical and from depth 0. If not, set well or log_zero_depth.")
    return logged


def _zero_elevation(log: Any) -> float | None:
    """Metres: of the level that the header says depths were measured from, or else of the kelly bushing."""
    items = {item.mnemonic.upper(): item for section in (log.well, log.params) for item in section}
    level = str(items["LMF"].value).upper() if "LMF" in items else ""
    for name in ("EREF", *{"GL": ("EGL",), "DF": ("EDF",)}.get(level, ("EKB", "KB"))):
        if (name in items and is_plain(str(items[name].value)) and (size := size_of(items[name].unit, "length"))) and (
            -400 < (value := float(items[name].value)) < 20_000 and value
        ):
            return value * size
    return None


def _note_gaps(source: str, depth: Floats, step: float, layer_thickness: float, context: Context) -> None:
    steps = np.diff(depth)
    gaps = np.flatnonzero(steps > max(layer_thickness / 2, 3 * step))
    if len(gaps):
        ranges = listing((f"{depth[row]:.0f} to {depth[row + 1]:.0f} m" for row in gaps), 5)
        context.note(
            f"{source}: the P sonic has a gap from depth {ranges}, {steps[gaps].sum():,.0f} m in all. Slowness there "
            "runs straight between its ends."
        )


def _slowness(
    source: str, log: Any, wave: str, context: Context, options: VelocityOptions, questions: Questions
) -> Floats | None:
    """In s/m, NaN where the log has no value."""
    named = options.columns.get(wave) if isinstance(options.columns, dict) else None
    curves = {curve.mnemonic.upper().partition(":")[0]: curve for curve in reversed(log.curves)}
    if named is not None and str(named).upper() not in curves:
        raise InputError(f"{source} has no curve {named!r}. Choose one of {listing(log.keys(), 30)}.")
    candidates = (curves[name] for name in ([str(named).upper()] if named else _CURVES[wave]) if name in curves)
    curve = next((each for each in candidates if (_values(source, each) > 0).any()), None)
    if curve is None:
        return None
    values, unit = _values(source, curve), options.units.get(wave) or curve.unit
    values[values < 1e-9] = np.nan
    if size := size_of(unit, "slowness"):
        slowness = values * size
    elif size := size_of(unit, "speed"):
        slowness = 1 / (values * size)
    else:
        cure = f'State it, as in units = {{ {wave} = "us/ft" }} or "us/m"'
        questions.ask(wave, f"{source}: {curve.mnemonic} has the unit {unit!r}. {cure}.")
        return values
    slowest, fastest = _PLAUSIBLE[wave]
    wild = (slowness > 1 / slowest) | (slowness < 1 / fastest)
    if wild.sum() > np.isfinite(slowness).sum() / 5:
        questions.ask(
            wave,
            f"{source}: {curve.mnemonic} in {unit} gives {wave} = {1 / np.median(slowness[wild]):.0f} m/s, which is "
            f'not plausible. Correct its unit, as in units = {{ {wave} = "us/m" }} or "us/ft".',
        )
    left_out = f", less {wild.sum()} values that no rock has" if wild.any() else ""
    context.note(f"{source}: {wave} comes from the curve {curve.mnemonic} [{unit}]{left_out}.")
    return np.where(wild, np.nan, slowness)


def _filled_ratio(source: str, ratio: Floats, context: Context, options: VelocityOptions) -> Floats:
    """Vp/Vs at every depth."""
    known = np.isfinite(ratio)
    if options.vp_vs:
        return np.where(known, ratio, options.vp_vs)
    if not known.any():
        raise InputError(f"{source}: the shear and compressional sonics share no depth. Set vp_vs, as in vp_vs = 1.73.")
    typical = float(np.median(ratio[known]))
    if known.mean() < 0.95:
        context.note(f"{source}: where the shear sonic is missing, Vp/Vs is its median, {typical:.2f}.")
    return np.where(known, ratio, typical)
