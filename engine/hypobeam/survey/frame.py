"""The map frame that a survey's metres are counted in."""

import re
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from pydantic import FiniteFloat

from hypobeam.errors import InputError
from hypobeam.survey.values import Floats, Value

if TYPE_CHECKING:
    from pyproj import CRS, Transformer


class Frame(Value):
    """What positions count from: a map projection, or none for a local frame, and the elevation of depth 0."""

    crs: str | None = None
    """A projected system that pyproj understands; None for a local frame. Positions are metres whatever its unit."""
    datum_elevation: FiniteFloat = 0.0
    """Metres above sea level at depth 0."""

    @property
    def unit(self) -> float:
        """Metres in the unit of the system's own coordinates."""
        return 1.0 if self.crs is None else float(parse_crs(self.crs).axis_info[0].unit_conversion_factor)

    def to_geographic(self, easting: ArrayLike, northing: ArrayLike) -> tuple[Floats, Floats]:
        """WGS 84 latitude and longitude of positions in metres."""
        x, y = (np.divide(values, self.unit).tolist() for values in (easting, northing))
        longitude, latitude = self._projection().transform(x, y, direction="INVERSE")
        return np.asarray(latitude), np.asarray(longitude)

    def from_geographic(self, latitude: ArrayLike, longitude: ArrayLike) -> tuple[Floats, Floats]:
        """Easting and northing, in metres, of WGS 84 coordinates."""
        x, y = self._projection().transform(np.asarray(longitude).tolist(), np.asarray(latitude).tolist())
        return np.asarray(x) * self.unit, np.asarray(y) * self.unit

    def true_north(self, easting: ArrayLike, northing: ArrayLike) -> Floats:
        """Grid azimuth of true north, in degrees: add it to a true azimuth to get a grid azimuth."""
        if self.crs is None:
            return np.zeros(np.shape(easting))
        latitude, longitude = self.to_geographic(easting, northing)
        south, north = (self.from_geographic(np.clip(latitude + step, -90, 90), longitude) for step in (-1e-4, 1e-4))
        return np.degrees(np.arctan2(north[0] - south[0], north[1] - south[1]))

    def _projection(self) -> "Transformer":
        if self.crs is None:
            raise InputError(
                'A local frame has no latitude or longitude. Name the map frame, as in crs = "EPSG:26911".'
            )
        return _projection_to(self.crs)


def centred_crs(latitude: float, longitude: float) -> str:
    """A transverse Mercator frame that is true to scale and to north at this place."""
    return f"+proj=tmerc +lat_0={latitude:.3f} +lon_0={longitude:.3f} +k=1 +datum=WGS84 +units=m"


def crs_name(crs: str) -> str:
    """For people: a code with its name, or in words a definition that has no name."""
    system = parse_crs(crs)
    if re.fullmatch(r"\w+:\w+", crs):
        return f"{crs} ({system.name})"
    if system.name != "unknown" or not (projection := system.coordinate_operation):
        return system.name
    datum = "WGS 84" if "1984" in getattr(system.datum, "name", "") else getattr(system.ellipsoid, "name", "")
    terms = {each.name.lower(): float(each.value) for each in projection.params}
    stated = {name: value for name, value in terms.items() if value != name.startswith("scale")}
    if set(stated) <= {"latitude of natural origin", "longitude of natural origin"}:
        north, east = (stated.get(f"{axis} of natural origin", 0.0) for axis in ("latitude", "longitude"))
        detail = f"centred on {abs(north):.3f}° {'NS'[north < 0]}, {abs(east):.3f}° {'EW'[east < 0]}"
    else:
        detail = "with " + ", ".join(f"{name} {value:.10g}" for name, value in stated.items())
    return f"{projection.method_name} on {datum}, {detail}"


@lru_cache(maxsize=64)
def parse_crs(crs: str) -> "CRS":
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    unknown = InputError(f'The crs {crs[:80]!r} is not known. Give an EPSG code, as in crs = "EPSG:26911".')
    # PROJ would open the files that such a definition names.
    if re.search(r"init\s*=|grids|file", crs, re.IGNORECASE):
        raise unknown
    try:
        return CRS.from_user_input(crs).to_2d()
    except CRSError:
        raise unknown from None


@lru_cache(maxsize=64)
def _projection_to(crs: str) -> "Transformer":
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        return Transformer.from_crs("EPSG:4326", parse_crs(crs), always_xy=True)
    except ProjError:
        raise InputError(f"The crs {crs[:80]!r} cannot be tied to WGS 84. Use the site's UTM zone.") from None
