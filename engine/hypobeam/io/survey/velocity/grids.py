"""3D velocity grids: numpy's npz, and NonLinLoc's .hdr and .buf."""

import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from hypobeam.errors import InputError
from hypobeam.io.formats.nonlinloc import Line, lines
from hypobeam.io.formats.text import listing, read_text
from hypobeam.io.limits import MAX_MODEL_NODES, read_whole
from hypobeam.io.options import Context, VelocityOptions
from hypobeam.io.survey.positions import as_vector
from hypobeam.io.survey.velocity.layers import FASTEST, FASTEST_UNSTATED, check_velocities
from hypobeam.io.survey.velocity.reprojection import reproject
from hypobeam.io.tables.units import length_unit, size_of
from hypobeam.survey.values import Floats
from hypobeam.survey.velocity import GridModel, LayeredModel

_AXES = (("easting", "x"), ("northing", "y"), ("depth", "z"))
_INTERFACE = 0.1
"""A change of velocity by this part, from one of NonLinLoc's cells to the next below, is a step and not a gradient."""
_SUBCELLS, _MOST_SUBCELLS = 4, 4_000_000
"""Our models are linear between nodes, which would blur a step over a whole cell. So a small grid's cells are split."""
# From a NonLinLoc grid's values and its node spacing in km to m/s.
_TO_SPEED: dict[str, Callable[[Any, float], Any]] = {
    "VELOCITY": lambda values, _: 1000 * values,
    "VELOCITY_METERS": lambda values, _: values,
    "SLOWNESS": lambda values, _: 1000 / values,
    "SLOW_LEN": lambda values, spacing: 1000 * spacing / values,
    "VEL2": lambda values, _: 1000 * np.sqrt(values),
    "SLOW2": lambda values, _: 1000 / np.sqrt(values),
    "SLOW2_METERS": lambda values, _: 1 / np.sqrt(values),
}


def read_npz(path: Path, context: Context, options: VelocityOptions) -> GridModel:
    arrays = _arrays(path)
    if "vp" not in arrays or arrays["vp"].ndim != 3 or min(arrays["vp"].shape) < 2:
        raise InputError(
            f"{path.name} holds {listing(arrays)}. It needs vp and vs, indexed [easting, northing, depth] with at "
            "least two nodes each, and origin and spacing or the axes easting, northing and depth."
        )
    unit = options.units.get("speed") or options.units.get("vp")
    if (size := size_of(unit or "m/s", "speed")) is None:
        raise InputError(f"{path.name}: {unit!r} is not a unit of speed. Use m/s, km/s or ft/s.")
    metres = length_unit(options.units.get("length"), f"{path.name}: length") or 1.0
    origin, spacing = (values * metres for values in _geometry(path.name, arrays))
    vp = arrays["vp"] * np.float32(size)
    vs = arrays["vs"] * np.float32(size) if "vs" in arrays else _from_ratio(path.name, vp, options)
    _check(path.name, vp, vs, FASTEST if unit else FASTEST_UNSTATED)
    return _model(path.name, origin, spacing, vp, vs, context, options)


def _arrays(path: Path) -> dict[str, Any]:
    try:
        with zipfile.ZipFile(path) as packed:
            too_large = sum(member.file_size for member in packed.infolist()) > 24 * MAX_MODEL_NODES
        if not too_large:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as stored, np.errstate(all="ignore"):
                loaded = {name.lower(): stored[name] for name in stored.files}
                numeric = {name: values for name, values in loaded.items() if values.dtype.kind in "fiu"}
                return {name: values.astype("f4" if values.ndim == 3 else "f8") for name, values in numeric.items()}
    except Exception:  # Damage shows as any of zipfile's, zlib's, the header parser's or the allocator's errors.
        raise InputError(f"{path.name} is not an npz file of plain numbers. Save it again with numpy.savez.") from None
    raise InputError(f"{path.name} has more than {MAX_MODEL_NODES:,} nodes, which is the limit. Coarsen the grid.")


def _geometry(source: str, arrays: dict[str, Any]) -> tuple[Floats, Floats]:
    shape = arrays["vp"].shape
    axes = [arrays.get(name, arrays.get(letter)) for name, letter in _AXES]
    if all(axis is not None for axis in axes):
        vectors = [np.ravel(axis) for axis in axes if axis is not None]
        if (lengths := tuple(map(len, vectors))) != shape:
            raise InputError(
                f"{source}: vp has the shape {shape}, but the axes easting, northing and depth have {lengths} nodes. "
                "Index it [easting, northing, depth]."
            )
        spacing = np.array([(axis[-1] - axis[0]) / (len(axis) - 1) for axis in vectors])
        for axis, step, (name, _) in zip(vectors, spacing, _AXES, strict=True):
            if not (step > 0 and np.allclose(np.diff(axis), step, rtol=0.02)):
                raise InputError(f"{source}: {name} does not rise in even steps. Resample the grid; depth counts down.")
        return np.array([axis[0] for axis in vectors]), spacing
    if np.size(arrays.get("origin", ())) != 3 or np.size(arrays.get("spacing", ())) not in (1, 3):
        raise InputError(f"{source} does not say where its grid lies. Add origin (3 values) and spacing (1 or 3).")
    return np.ravel(arrays["origin"]), np.ravel(arrays["spacing"]) * np.ones(3)


def _from_ratio(source: str, vp: Any, options: VelocityOptions) -> Any:
    if options.vp_vs is None:
        raise InputError(f"{source} has no S velocities beside it. Add them, or set the ratio, as in vp_vs = 1.73.")
    return vp / np.float32(options.vp_vs)


def _check(source: str, vp: Any, vs: Any, fastest: float) -> None:
    if vp.shape != vs.shape:
        raise InputError(f"{source}: vp has the shape {vp.shape}, and vs {vs.shape}. Give both on one grid.")

    def error(index: int, text: str) -> InputError:
        return InputError(f"{source}, node {tuple(map(int, np.unravel_index(index, vp.shape)))}: {text}.")

    check_velocities(vp, vs, fastest, error)


def _model(
    source: str, origin: Floats, spacing: Floats, vp: Any, vs: Any, context: Context, options: VelocityOptions
) -> GridModel:
    if (
        not ((spacing > 0).all() and (np.abs(origin) < 1e9).all() and (spacing < 1e7).all())
        or vp.size > MAX_MODEL_NODES
    ):
        raise InputError(f"{source} needs a positive spacing and at most {MAX_MODEL_NODES:,} nodes. Correct the grid.")
    extent = spacing * (np.array(vp.shape) - 1)
    if context.receivers:
        receivers = np.array([receiver.position for receiver in context.receivers])
        outside = np.linalg.norm(receivers - np.clip(receivers, origin, origin + extent), axis=1)
        if outside.min() > np.linalg.norm(extent):
            raise InputError(
                f"{source}: the grid starts at {origin.round(1).tolist()} m and lies {outside.min():,.0f} m from the "
                'receivers. Give it in their frame, or state its unit, as in units = { length = "km" }.'
            )
        if (count := int((outside > spacing.max()).sum())) > 0:
            context.note(f"{source}: {count} receivers lie outside the grid, where the values at its edge are used.")
    return GridModel(origin=as_vector(origin), spacing=as_vector(spacing), vp=vp, vs=vs, **options.accuracy)


def read_nonlinloc(path: Path, context: Context, options: VelocityOptions) -> LayeredModel | GridModel:
    """Either file of the P or S grid stands for all four. A grid that changes with depth alone becomes layers."""
    p_header = path.with_name(path.name.replace(".S.", ".P.")).with_suffix(".hdr")
    s_header = p_header.with_name(p_header.name.replace(".P.", ".S."))
    origin, spacing, vp, transform = _read_grid(p_header)
    if s_header != p_header and s_header.is_file():
        s_origin, s_spacing, vs, _ = _read_grid(s_header)
        if not np.allclose([origin, spacing], [s_origin, s_spacing]):
            raise InputError(f"{s_header.name} and {p_header.name} describe different grids. Give both on one grid.")
    else:
        vs = _from_ratio(p_header.name, vp, options)
    _check(p_header.name, vp, vs, FASTEST)
    origin[2] += context.frame.datum_elevation
    if (vp == vp[0, 0]).all() and (vs == vs[0, 0]).all():
        return _as_layers(origin[2], spacing[2], vp[0, 0], vs[0, 0], options)
    if len(vp) < 3 or min(vp.shape) < 2:
        raise InputError(f"{p_header.name} is a 2D section that changes sideways. Give a 3D grid, or layers.")
    if vp.size * _SUBCELLS <= _MOST_SUBCELLS and np.abs(np.diff(np.log(vp), axis=2)).max() > _INTERFACE:
        vp, vs, spacing = vp.repeat(_SUBCELLS, axis=2), vs.repeat(_SUBCELLS, axis=2), spacing / (1, 1, _SUBCELLS)
    # Vel2Grid writes the value at the middle of the cell that starts at each node.
    origin += spacing / 2
    if transform and transform.words[1:2] != ["NONE"]:
        if context.frame.crs is None:
            context.note(
                f"{p_header.name}: the survey's frame is local, so the grid's x and y are taken to be its own."
            )
        else:
            origin, spacing, (vp, vs) = reproject(transform, origin, spacing, [vp, vs], context.frame)
    return _model(p_header.name, origin, spacing, vp, vs, context, options)


def _as_layers(top: float, thickness: float, vp: Any, vs: Any, options: VelocityOptions) -> LayeredModel:
    """NonLinLoc holds a value from its node down to the next."""
    changes = np.flatnonzero((np.diff(vp, prepend=0) != 0) | (np.diff(vs, prepend=0) != 0))
    p_speeds, s_speeds = (speeds[changes].astype(float).round(2).tolist() for speeds in (vp, vs))
    depth = (top + thickness * changes).tolist()
    return LayeredModel(depth=depth, vp=p_speeds, vs=s_speeds, **options.accuracy)


def _read_grid(header: Path) -> tuple[Floats, Floats, Any, Line | None]:
    """Origin and spacing in metres, speeds in m/s, and the line that ties the grid to the globe."""
    first, *rest = [line for line in lines(header.name, read_text(header)) if line.words] or [Line(header.name, 1, [])]
    numbers = np.array([first.value(index) for index in range(9)])
    shape, kind = tuple(int(count) for count in numbers[:3]), "".join(first.words[9:10])
    if kind not in _TO_SPEED:
        raise first.error(f"the grid's type is {kind!r}, not a velocity. Use the .mod grid: {listing(_TO_SPEED)}")
    if min(shape) < 1 or numbers[:3].prod() > MAX_MODEL_NODES or not (numbers[6:] > 0).all():
        raise first.error(f"a grid needs 1 to {MAX_MODEL_NODES:,} nodes and a positive spacing. Correct it")
    values = header.with_suffix(".buf")
    if not values.is_file():
        raise InputError(f"{header.name} needs {values.name} beside it. Add that file.")
    content, width = read_whole(values, 8 * MAX_MODEL_NODES), 8 if "DOUBLE" in first.words else 4
    if len(content) != (needed := width * int(numbers[:3].prod())):
        raise InputError(
            f"{values.name} holds {len(content):,} bytes, but {header.name} needs {needed:,}. Copy both again."
        )
    with np.errstate(all="ignore"):
        # The file has the byte order of the machine that wrote it.
        readings = (np.frombuffer(content, f"{order}f{width}").astype(np.float32) for order in "<>")
        candidates = (_TO_SPEED[kind](reading, float(numbers[6])) for reading in readings)
        speeds = max(candidates, key=lambda speeds: np.count_nonzero((speeds > 20) & (speeds < FASTEST)))
    transform = next((line for line in rest if line.words[0] in ("TRANSFORM", "TRANS")), None)
    return numbers[3:6] * 1000, numbers[6:] * 1000, speeds.reshape(shape), transform
