"""The columns of each kind of table, and the headers that people give them."""

from hypobeam.io.tables.headers import Meaning, Vocabulary
from hypobeam.io.tables.units import Dimension
from hypobeam.survey.columns import COVARIANCES

_SUBSEA = "tvdss tvdmsl ssd sstvd subseadepth tvdsubsea"
_VERTICAL = "tvd trueverticaldepth verticaldepth vertdepth vd"
_RECEIVER = (
    "station stationname stationid stationcode receivername receiverid sta stn sensor sensorid geophone level tool"
)
_EVENT = "event eventname eventno eventnumber evid evt id"
_MEASURED = Meaning("length", "measureddepth measdepth mdepth depthmd mdkb mdrkb ahd")
_WELL = Meaning(None, "wellname wellid borehole wellbore")

_POSITION = {
    "easting": Meaning("length", "eastings utme utmx utmeast utmeasting mapeasting east x xcoord xcoordinate xutm e"),
    "northing": Meaning(
        "length", "northings utmn utmy utmnorth utmnorthing mapnorthing north y ycoord ycoordinate yutm n"
    ),
    "latitude": Meaning("angle", "lat stla"),
    "longitude": Meaning("angle", "lon long lng stlo"),
    "depth": Meaning("length", f"{_VERTICAL} depthtvd dep"),
    "subsea_depth": Meaning("length", _SUBSEA),
    "elevation": Meaning("length", "elev altitude alt height stel"),
    "z": Meaning("length", "zcoord zcoordinate"),
}
_DATE = {
    "date": Meaning(None, "origindate eventdate shotdate"),
    "year": Meaning(None, "yr yyyy"),
    "month": Meaning(None, "mo"),
    "day": Meaning(None, "dy"),
    "hour": Meaning(None, "hr hh"),
    "minute": Meaning(None, "min mi"),
    "second": Meaning(None, "sec seconds"),
}
_CLOCK = "datetime timeutc utctime utc timestamp"
CHANNELS = {"1": "e x h1", "2": "n y h2", "z": "3 v"}


def _by_channel(stem: str, dimension: Dimension | None = None) -> dict[str, Meaning]:
    return {
        f"{stem}_{channel}": Meaning(dimension, " ".join(stem + word for word in others.split()))
        for channel, others in CHANNELS.items()
    }


RECEIVERS = Vocabulary(
    "name, easting, northing, depth",
    {
        "name": Meaning(None, f"receiver {_RECEIVER} label id"),
        **_POSITION,
        "well": _WELL,
        "md": _MEASURED,
        "h1_azimuth": Meaning("angle", "h1azimuthgrid h1azi h1az azimuthh1 h1orientation"),
        "h1_true_azimuth": Meaning("angle", "h1azimuthtrue"),
        "code": Meaning(None),
        "components": Meaning(None, "channels"),
        "enabled": Meaning(None, "active use"),
        "hole_inclination": Meaning("angle"),
        "hole_azimuth": Meaning("angle"),
        "north_azimuth": Meaning("angle"),
        "orientation_sigma": Meaning("angle"),
        **_by_channel("azimuth", "angle"),
        **_by_channel("dip", "angle"),
        **_by_channel("scale"),
        **_by_channel("gain"),
        **_by_channel("polarity"),
        "sensitivity": Meaning(None),
        "quantity": Meaning(None),
        "natural_frequency": Meaning("frequency"),
        "damping": Meaning(None),
    },
)
WELL = Vocabulary(
    "md, inclination, azimuth",
    {
        "md": _MEASURED,
        "inclination": Meaning("angle", "inc incl inclin incangle deviation devi dev drift"),
        "azimuth": Meaning("angle", "azi az azim azm hazi direction"),
        "grid_azimuth": Meaning("angle", "azimuthgrid azigrid azgrid azimgrid azimgn gridazi gridaz azimuthgridnorth"),
        "true_azimuth": Meaning("angle", "azimuthtrue azitrue aztrue azimtrue azimtn trueazi trueaz azimuthtruenorth"),
        **_POSITION,
        "depth": Meaning("length", "dept"),
        "tvd": Meaning("length", f"{_VERTICAL} tvdkb tvdrkb"),
        "east_offset": Meaning("length", "eoffset ew dx xoffset eastwest"),
        "north_offset": Meaning("length", "noffset ns dy yoffset northsouth"),
    },
)
SHOTS = Vocabulary(
    "name, easting, northing, depth, time",
    {
        "name": Meaning(None, "shot shotname shotid perf perforation source label id"),
        **_POSITION,
        "well": _WELL,
        "md": _MEASURED,
        "time": Meaning("time", f"firingtime shottime origintime {_CLOCK}"),
        **_DATE,
    },
)


def _stage_ends(end: str, words: str) -> dict[str, Meaning]:
    columns = {"md": "md", "easting": "easting e x", "northing": "northing n y", "depth": "depth tvd"}
    columns["subsea_depth"] = "tvdss tvdmsl"
    return {
        f"{end}_{column}": Meaning(
            "length", " ".join(f"{word}{tail} {tail}{word}" for word in words.split() for tail in tails.split())
        )
        for column, tails in columns.items()
    }


STAGES = Vocabulary(
    "name, well, top_md, bottom_md",
    {
        **_POSITION,
        "northing": Meaning("length", "north y"),
        "name": Meaning(None, "stage stagename stageno stagenumber sleeve number no id n"),
        "well": _WELL,
        "md": Meaning("length", f"{_MEASURED.synonyms} perfmd perforationmd"),
        **_stage_ends("top", "top start from topperf"),
        **_stage_ends("bottom", "bottom base end to bottomperf"),
        "start": Meaning("time", "starttime begin pumpstart"),
        "end": Meaning("time", "endtime stop stoptime pumpend"),
    },
)
VELOCITY = Vocabulary(
    "depth, vp, vs",
    {
        "depth": Meaning("length", f"top topdepth depthtop layertop toptvd depthtotop {_VERTICAL} ztop dept z"),
        "subsea_depth": Meaning("length", _SUBSEA),
        "elevation": Meaning("length", "elev topelevation"),
        "vp": Meaning("speed", "vp0 vptop pvelocity pvel pwavevelocity velocityp velp pwave p velocity"),
        "vs": Meaning("speed", "vs0 vstop svelocity svel swavevelocity velocitys vels swave shearvelocity s"),
        "vp_vs": Meaning(None, "vpvsratio"),
        "vp_gradient": Meaning("gradient", "vpgrad"),
        "vs_gradient": Meaning("gradient", "vsgrad"),
        "epsilon": Meaning("ratio", "eps thomsenepsilon ε"),
        "delta": Meaning("ratio", "thomsendelta δ"),
        "gamma": Meaning("ratio", "thomsengamma γ"),
    },
)
PICKS = Vocabulary(
    "event_id, receiver, phase, time",
    {
        "event_id": Meaning(None, _EVENT),
        "receiver": Meaning(None, f"{_RECEIVER} name"),
        "phase": Meaning(None, "phasehint phasetype phasename wave type"),
        "time": Meaning("time", f"picktime arrivaltime phasetime arrival pick {_CLOCK} t"),
        "sigma": Meaning("time", "uncertainty error err timeerror pickerror std"),
        "p_time": Meaning("time", "ppick parrival tp p"),
        "s_time": Meaning("time", "spick sarrival ts s"),
        "p_sigma": Meaning("time", "perror"),
        "s_sigma": Meaning("time", "serror"),
        "record_start": Meaning("time", "tracestart starttime referencetime"),
        **_DATE,
    },
)

CATALOG = Vocabulary(
    "event_id, origin_time, easting, northing, depth",
    {
        "event_id": Meaning(None, f"{_EVENT} name"),
        "time": Meaning("time", f"origintime eventtime origin {_CLOCK} dt t0"),
        **_DATE,
        **_POSITION,
        "easting": Meaning("length", f"{_POSITION['easting'].synonyms} localeast"),
        "northing": Meaning("length", f"{_POSITION['northing'].synonyms} localnorth"),
        "mw": Meaning(None, "momentmagnitude"),
        "magnitude": Meaning(None, "mag ml"),
        "magnitude_type": Meaning(None, "magtype"),
        "status": Meaning(None),
        "reason": Meaning(None),
        "method": Meaning(None),
        "n_receivers": Meaning(None),
        **{name: Meaning(None) for name in COVARIANCES},
    },
)
