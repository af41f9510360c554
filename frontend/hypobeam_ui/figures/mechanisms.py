"""Beach balls, and what many mechanisms have in common. Spheres are the lower half, projected with equal areas."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from contourpy import contour_generator
from numpy.typing import ArrayLike

from hypobeam.analysis.mechanism.polarity import UNCHECKED
from hypobeam.analysis.mechanism.quantities import HELD
from hypobeam.survey import tensors
from hypobeam.survey.mechanism import CLEAR_SIGN, Mechanism
from hypobeam.survey.values import Floats
from hypobeam_ui.figures.axis import Axis
from hypobeam_ui.figures.cloud import CloudFigures
from hypobeam_ui.figures.looks import PAPER, paint
from hypobeam_ui.figures.plot import Plot, Size
from hypobeam_ui.figures.site import AXES, MAP
from hypobeam_ui.figures.svg import Svg, hex_colour, polyline, tag
from hypobeam_ui.viewer.scene import EventColumns
from hypobeam_ui.wording import counted

Places = tuple[Floats, Floats]
"""East and north in the unit circle."""
MOST_BALLS = 150
MAP_CAPTION = (
    f"The largest events with resolved planes, at most {MOST_BALLS}, as double couples seen from above (lower "
    "hemisphere). P waves push outward in the coloured quarters."
)
PLANES_CAPTION = (
    "The strikes of both nodal planes where they dip by over 30°, with a petal's area showing their number, and the "
    "axes of shortening (P) and lengthening (T) on the lower hemisphere."
)
TYPES_CAPTION = "Pure shear lies in the middle. Events whose type is not resolved are left out."
_TYPES = ("shear", "opening", "closing")
_TURN = np.linspace(0, 2 * np.pi, 73)
_EAST, _NORTH = np.sin(_TURN), np.cos(_TURN)
_FILL, _PETAL = "#9cc9d3", 10
"""The colour of compression, and the degrees in a petal of the rose."""


class Disc(Plot):
    """The unit circle without scales."""

    def __init__(self, size: Size, reach: float = 1.14) -> None:
        super().__init__(Axis("", -1, 1), Axis("", -1, 1), size, left=12, x_labels=False)
        wide, tall = reach * np.array([self.width, self.height]) / min(self.width, self.height)
        self.x, self.y = Axis("", -wide, wide), Axis("", -tall, tall)

    def write(self, x: float, y: float, text: str, anchor: str = "middle") -> None:
        (across,), (down,) = self.pixels(x, y)
        self._drawn.append(tag("text", text, x=across, y=down + 4, text_anchor=anchor))

    def rim(self) -> None:
        self.line(_EAST, _NORTH, "ink")
        for azimuth, letter in enumerate("NESW"):
            self.write(1.075 * _EAST[18 * azimuth], 1.075 * _NORTH[18 * azimuth], letter)

    def drawing(self, top: float) -> Svg:
        return tag("g", *self._drawn, transform=f"translate({self.left:.0f} {top})")


def projected(vectors: Floats) -> Places:
    """Of unit vectors (n, 3). One that points up is drawn opposite, where the source radiates alike."""
    vectors = np.where(vectors[:, 2:] < -1e-9, -vectors, vectors)
    east, north = vectors[:, :2].T / np.sqrt(1 + vectors[:, 2])
    return east, north


def compression(tensor: Floats, fineness: int) -> Places:
    """The outlines of where P pushes outward, with NaN between them."""
    azimuth, radius = np.meshgrid(np.linspace(0, 360, 4 * fineness + 1), np.linspace(0, 1, fineness))
    rays = tensors.direction(azimuth, np.degrees(2 * np.arcsin(radius / np.sqrt(2))))
    amplitude = tensors.couple(rays, rays) @ (tensor * tensors.COUNTS)
    x, y = radius * np.sin(np.radians(azimuth)), radius * np.cos(np.radians(azimuth))
    filled: Any = contour_generator(x, y, amplitude, fill_type="OuterOffset").filled(0, np.inf)
    rings = [np.insert(points, ends[1:], np.nan, axis=0) for points, ends in zip(*filled, strict=True)]
    east, north = np.vstack([np.zeros((0, 2)), *rings]).T
    return east, north


def nodal_lines(planes: ArrayLike) -> Places:
    """Both planes of each double couple, with NaN between them."""
    normals = np.concatenate(tensors.fault_vectors(np.reshape(planes, (-1, 3))))
    azimuth, from_down = tensors.angles(np.where(normals[:, 2:] > 0, -normals, normals))
    _, up_dip, along = tensors.ray_frame(azimuth, from_down)
    down_dip, turn = np.where(up_dip[:, 2:] < 0, -up_dip, up_dip), _TURN[:37, None, None]
    arcs = np.insert(np.cos(turn) * along + np.sin(turn) * down_dip, len(turn), np.nan, axis=0)
    return projected(arcs.swapaxes(0, 1).reshape(-1, 3))


def beach_ball(mechanism: Mechanism, given: Floats | None, names: Sequence[str], size: Size) -> Plot:
    """With the first motions, after the analyst's corrections in `given`. An unresolved one is left unshaded."""
    disc, resolved = Disc(size), mechanism.quality != "D"
    if resolved:
        disc.area(*compression(mechanism.tensor, 40), _FILL)
    disc.line(*nodal_lines(mechanism.alternatives), "grey thin faint", "Others that fit")
    disc.line(*nodal_lines(mechanism.plane), "ink" if resolved else "dashed", "Nodal planes")
    if mechanism.composite:
        disc.line(*nodal_lines(mechanism.composite.plane), "s dashed", "Its family")
    disc.rim()
    signs, chances = mechanism.radiation.first_motions(given)
    east, north = projected(tensors.direction(*mechanism.radiation.take_off[0]))
    clear = chances >= CLEAR_SIGN
    for rows, shape, look, key in (
        (~clear & (signs != 0), "cross", "grey", "Doubtful"),
        (clear & (signs < 0), "ring", "ink", "Dilatation"),
        (clear & (signs > 0), "disc", "ink", "Compression"),
        (
            np.zeros(len(signs), bool) if given is None else np.isfinite(given),
            "diamond",
            "ellipse hollow",
            "By an analyst",
        ),
    ):
        tips = [f"{names[row]}: {key.lower()}, {chances[row]:.0%}" for row in np.flatnonzero(rows).tolist()]
        disc.marks(east[rows], north[rows], shape, look, key, tips)
    if resolved:
        axes = tensors.principal_axes(tensors.double_couple(mechanism.plane)).T[::2]
        for x, y, letter in zip(*projected(axes), "PT", strict=True):
            disc.write(0.95 * x, 0.95 * y, letter)
    return disc


def planes_of(events: EventColumns) -> Floats:
    """Strike, dip and rake, shape (n, 3); NaN for an event without a mechanism, or whose planes are not resolved."""
    planes = np.column_stack([events.quantity(name) for name in ("strike", "dip", "rake")])
    return np.where((events.quantity("mechanism_quality") == "D")[:, None], np.nan, planes)


def resolved_rows(events: EventColumns, most: int | None = None) -> Any:
    """Those with resolved planes, smallest first, and of them the `most` largest."""
    rows = np.flatnonzero(np.isfinite(planes_of(events)).all(axis=1))
    return rows[np.argsort(np.nan_to_num(events.magnitude[rows], nan=-99), kind="stable")][-(most or len(rows)) :]


class BallMap(Plot):
    def ball(self, x: float, y: float, radius: float, plane: Floats, colour: str, tip: str) -> None:
        """`radius` is in pixels."""
        (across,), (down,) = self.pixels(x, y)
        east, north = compression(tensors.double_couple(plane), 9)
        circle = {"cx": across, "cy": down, "r": radius}
        parts = (
            tag("circle", fill=PAPER, **circle),
            tag("path", d=polyline(across + radius * east, down - radius * north), fill=colour),
            tag("circle", **circle, **paint("ink thin")),
        )
        self._drawn.append(tag("g", tag("title", tip), *parts))


def ball_map(cloud: CloudFigures, size: Size) -> Plot:
    """The largest events with resolved planes as beach balls, and the others as specks."""
    events, box = cloud.events, cloud.box()
    x, y = (Axis(AXES[axis], box[0, axis], box[1, axis], cloud.unit) for axis in MAP)
    plot = BallMap(x, y, size, true_scale=True)
    rows, planes = resolved_rows(events, MOST_BALLS), planes_of(events)
    others = np.delete(events.position, rows, axis=0)
    others = others[:: len(others) // 3000 + 1]
    plot.marks(others[:, 0], others[:, 1], "speck", "grey", "Other events")
    cloud.scenery.draw(plot, MAP)
    radii = (
        cloud.radii / np.median(cloud.radii) * np.interp(len(rows), [10, MOST_BALLS], [12, 6]) * (size[0] / 730) ** 0.4
    )
    for row in rows:
        tip = "{}: strike {:.0f}°, dip {:.0f}°, rake {:.0f}°".format(events.ids[row], *planes[row])
        east, north, _ = events.position[row]
        plot.ball(east, north, radii[row], planes[row], hex_colour(cloud.colours[row]), tip)
    return plot


def strike_rose(events: EventColumns, size: Size) -> Plot:
    """A petal's area is the number of planes. Either may be the fault, so both count unless one lies flat."""
    normals = np.concatenate(tensors.fault_vectors(planes_of(events)[resolved_rows(events)]))
    strikes = (tensors.angles(normals[np.abs(normals[:, 2]) < np.cos(np.radians(30))])[0] + 90) % 180
    counts = np.tile(np.histogram(strikes, np.arange(0, 181, _PETAL))[0], 2)
    disc, edges = Disc(size), np.radians(_PETAL * (np.arange(len(counts))[:, None] + [0, 0, 0.5, 1, 1]))
    radii = np.sqrt(counts / max(counts.max(), 1))[:, None] * [0, 1, 1, 1, np.nan]
    disc.line(_EAST / 2, _NORTH / 2, "link")
    disc.area((radii * np.sin(edges)).ravel(), (radii * np.cos(edges)).ravel(), "p perforation")
    disc.rim()
    disc.write(1.1, -1.05, f"Rim: {counts.max():,}", "end")
    return disc


def stress_axes(events: EventColumns, size: Size) -> Plot:
    axes, disc = (
        tensors.principal_axes(tensors.double_couple(planes_of(events)[resolved_rows(events, 1500)])),
        Disc(size),
    )
    disc.rim()
    for column, look, key in ((0, "s", "P axis"), (2, "p", "T axis")):
        disc.marks(*projected(axes[..., column]), "disc" if len(axes) < 200 else "speck", look, key)
    return disc


def source_types(events: EventColumns, size: Size) -> Plot:
    """The diamond of Vavryčuk (2015): CLVD across, isotropic up. Events of unresolved type are left out."""
    disc, kinds = Disc(size, 1.2), events.quantity("source_type")
    disc.segments([[-1, 0], [1, 0]], [[0, -1], [0, 1]], "link")
    disc.line([0, 1, 0, -1, 0], [1, 0, -1, 0, 1], "ink")
    disc.marks([4 / 9, -4 / 9], [5 / 9, -5 / 9], "square", "ink")
    for x, y, text, anchor in (
        (0, 1.09, "Explosion", "middle"),
        (0, -1.09, "Implosion", "middle"),
        (0.9, -0.2, "CLVD", "start"),
        (-0.9, 0.2, "−CLVD", "end"),
        (0.52, 0.6, "Opening crack", "start"),
        (-0.52, -0.6, "Closing crack", "end"),
    ):
        disc.write(x, y, text, anchor)
    for kind, look in (("shear", "p"), ("opening", "warning"), ("closing", "s")):
        rows = np.flatnonzero(kinds == kind)
        rows = rows[:: len(rows) // 1500 + 1]
        clvd, iso = (events.quantity(name)[rows] / 100 for name in ("clvd", "iso"))
        disc.marks(clvd, iso, "disc" if len(events) < 200 else "speck", look, kind.capitalize())
    return disc


def has_types(events: EventColumns) -> bool:
    return bool(np.isin(events.quantity("source_type"), _TYPES).any())


def findings(events: EventColumns) -> list[str]:
    """Paragraphs on what was found and what was not."""
    total, rows = int(np.isfinite(events.quantity("strike")).sum()), resolved_rows(events)
    planes = f"The planes are resolved for {len(rows):,} of the {counted(total, 'event')} with a mechanism"
    errors = events.quantity("mechanism_error")[rows]
    if np.isfinite(errors).any():
        planes += f", typically to {np.nanmedian(errors):.0f}° (90% confidence)"
    planes += (
        ". The others fit very different faults about equally well, and are not drawn." * (len(rows) < total) or "."
    )
    texts = [f"{planes} The waves cannot tell which of an event's two planes is the fault."]
    kinds, remarks = events.quantity("source_type"), events.quantity("mechanism_remark")
    if (kinds != "").any():
        counts = [f"{count:,} {kind}" for kind in (*_TYPES, "unresolved") if (count := int((kinds == kind).sum()))]
        texts.append(
            f"By source type: {', '.join(counts)}. Opening is reported only where shear cannot explain the waves."
        )
    if held := sum(HELD in text for text in remarks.tolist()):
        texts[-1] += f" For {counted(held, 'event')} the data fix no full moment tensor, and it was {HELD}."
    if any(UNCHECKED in text for text in remarks.tolist()):
        texts.append(f"No shot showed the sign of Z, so its {UNCHECKED}. If reversed, every mechanism is the opposite.")
    return texts
