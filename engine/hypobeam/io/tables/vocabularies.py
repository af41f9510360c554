"""The columns of each kind of table, and the headers that people give them."""

from hypobeam.io.limits import MAX_LAYERS, MAX_RECEIVERS
from hypobeam.io.tables.headers import Meaning, Vocabulary
from hypobeam.io.tables.qualifiers import Family
from hypobeam.io.tables.units import Dimension
from hypobeam.survey.columns import COVARIANCES

_SUBSEA = "tvdss tvdmsl ssd sstvd subseadepth tvdsubsea subsea"
_VERTICAL = "tvd trueverticaldepth verticaldepth vertdepth vd depthtvd tvddepth tvdkb tvdrkb"
_RECEIVER = (
    "station stationname stationid stationcode receivername receiverid sta stn sensor sensorid geophone level tool "
    "seedid traceid"
)
_EVENT = "event eventname eventno eventnumber eventindex eventidx evid evt id"
_MEASURED = Meaning("length", "measureddepth measdepth mdepth depthmd mdkb mdrkb mdrt ahd | mdmsl", "measured")
_WELL = Meaning(None, "wellname wellid borehole wellbore")
_EASTINGS = "eastings utme utmx utmeast utmeasting mapeasting rechtswert | east x xcoord xcoordinate xutm | e"
_NORTHINGS = "northings utmn utmy utmnorth utmnorthing mapnorthing hochwert | north y ycoord ycoordinate yutm | n"
SENSOR_ELEVATIONS = "sensorelevation sensorelev receiverelevation geophoneelevation shotelevation"

_UNIT = {"unit": Meaning(None)}
_LEVEL = {"vertical_datum": Meaning(None, "depthdatum depthreference depthref tvdreference tvdref zdatum")}
_NORTH = {"north_reference": Meaning(None, "northref azimuthreference azimuthref aziref")}
_POSITION = {
    "easting": Meaning("length", _EASTINGS, "plan"),
    "northing": Meaning("length", _NORTHINGS, "plan"),
    "latitude": Meaning("angle", "lat stla latitud breite |", "latitude"),
    "longitude": Meaning("angle", "lon long lng stlo longitud länge |", "longitude"),
    **{
        f"{axis}_{part}s": Meaning(
            None, " ".join(word + tail for word in words for tail in (part, part[:3], f"{part}s"))
        )
        for axis, words in (("latitude", ("latitude", "lat")), ("longitude", ("longitude", "lon", "long")))
        for part in ("minute", "second")
    },
    "hemisphere": Meaning(None),
    "geodetic_datum": Meaning(None, "datum horizontaldatum crs epsg srid"),
    "utm_zone": Meaning(None),
    **_LEVEL,
    "depth": Meaning("length", f"{_VERTICAL} dep | tiefe teufe profondeur profundidad", "vertical"),
    "subsea_depth": Meaning("length", f"{_SUBSEA} |", "vertical"),
    "elevation": Meaning(
        "length", "elev stel stationelevation stationelev siteelevation | altitude alt | height höhe cota", "vertical"
    ),
    "z": Meaning("length", "zcoord zcoordinate |", "vertical"),
    **_UNIT,
}
_BURIED = {
    "elevation": Meaning("length", f"{SENSOR_ELEVATIONS} | elevation {_POSITION['elevation'].synonyms}", "vertical"),
    "ground_elevation": Meaning(
        "length",
        "kbelevation kbelev elevationkb wellheadelevation collarelevation | groundelevation groundelev elevationground "
        "surfaceelevation surfaceelev groundlevel glelevation glelev elevationgl elevgl topography",
        "vertical",
    ),
    "burial": Meaning(
        "length",
        "burialdepth burieddepth buried tooldepth depthofsensor stationdepth depthofburial sensordepth "
        "geophonedepth instrumentdepth receiverdepth stdp localdepth "
        "emplacementdepth installationdepth installdepth chargedepth shotdepth | holedepth boreholedepth",
        "vertical",
    ),
}
_ZONE = {"time_zone": Meaning(None, "tz tzoffset utcoffset gmtoffset zeitzone"), "am_pm": Meaning(None)}
_DATE = {
    "date": Meaning(None, "origindate eventdate shotdate pickdate fecha", "clock"),
    "year": Meaning(None, "yr yyyy"),
    "month": Meaning(None, "mo"),
    "day": Meaning(None, "dy"),
    "day_of_year": Meaning(None, "doy jday julianday julday"),
    "hour": Meaning(None, "hr hh", "clock"),
    "minute": Meaning(None, "min mi", "clock"),
    "second": Meaning(None, "sec seconds", "clock"),
    "second_fraction": Meaning(None, "fraction fracsec subsecond subseconds fractionalseconds"),
    "millisecond": Meaning(None, "milliseconds millisec millis msec msecs ms"),
    "microsecond": Meaning(None, "microseconds microsec micros usec usecs us μs μsec"),
    "nanosecond": Meaning(None, "nanoseconds nanosec nanos nsec"),
    **_ZONE,
}
_CLOCK = "time datetime timeutc utctime utc timestamp"
CHANNELS = {"1": "e x h1", "2": "n y h2", "z": "3 v"}


def _by_channel(stem: str, dimension: Dimension | None = None, family: Family | None = None) -> dict[str, Meaning]:
    return {
        f"{stem}_{channel}": Meaning(dimension, " ".join(stem + word for word in others.split()), family)
        for channel, others in CHANNELS.items()
    }


RECEIVERS = Vocabulary(
    "name, easting, northing, depth",
    {
        "name": Meaning(None, f"receiver {_RECEIVER} label id"),
        **_POSITION,
        **_BURIED,
        "well": _WELL,
        "md": _MEASURED,
        "h1_azimuth": Meaning("angle", "h1azi h1az azimuthh1 h1orientation |", "azimuth"),
        "h1_true_azimuth": Meaning("angle", "h1azimuthtrue", "azimuth"),
        "code": Meaning(None),
        "network": Meaning(None, "net networkcode"),
        "location": Meaning(None, "loc locationcode"),
        "components": Meaning(None, "channels"),
        "enabled": Meaning(None, "active use"),
        **_NORTH,
        "hole_inclination": Meaning("angle"),
        "hole_azimuth": Meaning("angle"),
        "north_azimuth": Meaning("angle"),
        "orientation_sigma": Meaning("angle"),
        **_by_channel("azimuth", "angle", "azimuth"),
        **_by_channel("dip", "angle"),
        **_by_channel("scale"),
        **_by_channel("gain"),
        **_by_channel("polarity"),
        "sensitivity": Meaning(None),
        "quantity": Meaning(None),
        "natural_frequency": Meaning("frequency"),
        "damping": Meaning(None),
    },
    MAX_RECEIVERS,
    "receivers",
)
WELL = Vocabulary(
    "md, inclination, azimuth",
    {
        "md": _MEASURED,
        "inclination": Meaning("angle", "inc incl inclin incangle deviation devi dev drift"),
        "azimuth": Meaning("angle", "azi az azim azm hazi | direction", "azimuth"),
        "grid_azimuth": Meaning("angle", "azimuthgrid azigrid azgrid azimgrid azimgn gridazi gridaz azimuthgridnorth"),
        "true_azimuth": Meaning("angle", "azimuthtrue azitrue aztrue azimtrue azimtn trueazi trueaz azimuthtruenorth"),
        **_POSITION,
        "depth": Meaning("length", "dept |", "vertical"),
        "tvd": Meaning("length", f"{_VERTICAL} |", "vertical"),
        "well": _WELL,
        **_NORTH,
        "east_offset": Meaning("length", "eoffset offseteast ew dx xoffset eastwest localeast"),
        "north_offset": Meaning("length", "noffset offsetnorth ns dy yoffset northsouth localnorth"),
    },
)
SHOTS = Vocabulary(
    "name, easting, northing, depth, time",
    {
        "name": Meaning(None, "shot shotname shotid perf perforation source label id"),
        **_POSITION,
        **_BURIED,
        "well": _WELL,
        "md": _MEASURED,
        "time": Meaning("time", f"firingtime shottime | origintime | {_CLOCK}", "clock"),
        **_DATE,
    },
)


def _stage_ends(end: str, words: str) -> dict[str, Meaning]:
    columns = {"md": "md", "easting": "easting e x", "northing": "northing n y", "depth": "depth tvd"}
    columns["subsea_depth"] = "tvdss tvdmsl"
    return {
        f"{end}_{column}": Meaning(
            "length",
            " ".join(f"{word}{tail} {tail}{word}" for word in words.split() for tail in tails.split()),
            {"md": "measured", "easting": "plan", "northing": "plan"}.get(column, "vertical"),  # type: ignore[arg-type]
        )
        for column, tails in columns.items()
    }


_PERFORATION = r"(?=.*perf)(?=.*(depth|\bmd\b))(?!.*(plug|tvd|vertical|top|bottom|base))"
STAGES = Vocabulary(
    "name, well, top_md, bottom_md",
    {
        **_POSITION,
        "northing": Meaning("length", "| north y", "plan"),
        "name": Meaning(None, "stage stagename stageno stagenumber sleeve number no id n"),
        "well": _WELL,
        "md": Meaning("length", f"perfmd perforationmd {_MEASURED.synonyms}", "measured"),
        "perforation": Meaning(
            "length", "perf perfdepth perforationdepth midperf clusterdepth", "measured", _PERFORATION
        ),
        "top": Meaning("length", "topperf perftop topperforation topshot upperperf", "measured"),
        "bottom": Meaning(
            "length",
            "base bottomperf perfbottom btmperf botperf baseperf bottomperforation bottomshot lowerperf btm",
            "measured",
        ),
        **_stage_ends("top", "top start from topperf"),
        **_stage_ends("bottom", "bottom base btm end to bottomperf"),
        "start": Meaning("time", "starttime begin pumpstart", "clock"),
        "end": Meaning("time", "endtime stop stoptime pumpend", "clock"),
        "date": _DATE["date"],
        "start_date": Meaning(None, "", "clock"),
        "end_date": Meaning(None, "stopdate", "clock"),
        **_ZONE,
    },
)
VELOCITY = Vocabulary(
    "depth, vp, vs",
    {
        "depth": Meaning(
            "length",
            f"topdepth depthtop layertop toptvd depthtotop ztop top | depth dept {_VERTICAL} | tiefe z",
            "vertical",
        ),
        "subsea_depth": Meaning("length", f"{_SUBSEA} toptvdss |", "vertical"),
        "elevation": Meaning("length", "topelevation topelev | elevation elev altitude", "vertical"),
        "md": Meaning("length", f"topmd mdtop {_MEASURED.synonyms}", "measured"),
        **_UNIT,
        **_LEVEL,
        "vp": Meaning("speed", "vp0 vptop pvelocity pvel pwavevelocity velocityp velp pwave p velocity"),
        "vs": Meaning("speed", "vs0 vstop svelocity svel swavevelocity velocitys vels swave shearvelocity s"),
        "vp_vs": Meaning(None, "vpvsratio"),
        "vp_gradient": Meaning("gradient", "vpgrad"),
        "vs_gradient": Meaning("gradient", "vsgrad"),
        "epsilon": Meaning("ratio", "eps epsi epsln thomsenepsilon ε"),
        "delta": Meaning("ratio", "del delt dlt thomsendelta δ"),
        "gamma": Meaning("ratio", "gam gama gamm thomsengamma γ"),
    },
    MAX_LAYERS,
    "layers",
)
PICKS = Vocabulary(
    "event_id, receiver, phase, time",
    {
        "event_id": Meaning(None, _EVENT),
        "receiver": Meaning(None, f"{_RECEIVER} name"),
        "phase": Meaning(None, "phasehint phasetype phasename wave type"),
        "time": Meaning("time", f"picktime phasetime | arrivaltime | {_CLOCK} | arrival | pick | t", "clock"),
        "sigma": Meaning("time", "uncertainty error err timeerror pickerror std"),
        "p_time": Meaning("time", "ppick parrival timep tp p", "clock"),
        "s_time": Meaning("time", "spick sarrival times ts s", "clock"),
        "p_sigma": Meaning("time", "perror"),
        "s_sigma": Meaning("time", "serror"),
        "record_start": Meaning("time", "tracestart starttime referencetime", "clock"),
        "network": Meaning(None, "net networkcode"),
        "location": Meaning(None, "loc locationcode"),
        "polarity": Meaning(None, "firstmotion ppolarity"),
        **_UNIT,
        **_DATE,
    },
)
POLARITIES = Vocabulary(
    "event_id, receiver, polarity", {name: PICKS.meanings[name] for name in ("event_id", "receiver", "polarity")}
)

_ERRORS = {
    **{"easting": "easting east x e", "northing": "northing north y n", "depth": "depth z vertical vert tvd"},
    **{"horizontal": "horizontal horiz h xy", "major": "major max", "middle": "middle mid", "minor": "minor min"},
}


def _error(axes: str) -> Meaning:
    words = ("error", "err", "sigma", "uncertainty", "unc", "std")
    synonyms = (f"{word}{axis} {axis}{word} qceigval{axis}" for axis in axes.split() for word in words)
    return Meaning("length", " ".join(synonyms))


# Headers that begin with ms, qc or sp are those of .rdv files.
CATALOG = Vocabulary(
    "event_id, origin_time, easting, northing, depth",
    {
        "event_id": Meaning(None, f"{_EVENT} mseventid name"),
        "time": Meaning("time", f"origintime | eventtime | {_CLOCK} | jobtime | origin | dt | t0", "clock"),
        **_DATE,
        **_POSITION,
        "easting": Meaning("length", f"{_EASTINGS} | localeast qclocx", "plan"),
        "northing": Meaning("length", f"{_NORTHINGS} | localnorth qclocy", "plan"),
        "z": Meaning("length", "zcoord zcoordinate qclocz |", "vertical"),
        "mw": Meaning(None, "momentmagnitude spmagnitude"),
        "magnitude": Meaning(None, "mag ml"),
        "magnitude_type": Meaning(None, "magtype"),
        "status": Meaning(None),
        "reason": Meaning(None),
        "method": Meaning(None),
        "n_receivers": Meaning(None, "spreceiversused"),
        **{name: Meaning(None) for name in COVARIANCES},
        "time_offset": Meaning("time", "qcloct0"),
        "stage": Meaning(None, "stageno stagenumber stagename fracstage stg"),
        "event_type": Meaning(None, "type eventclass"),
        "array_distance": Meaning("length", "distancetoarray distancefromarray tooldistance qcdistance"),
        "snr": Meaning(None, "signaltonoise mslocsnr"),
        **{f"error_{name}": _error(words) for name, words in _ERRORS.items()},
        **{
            f"{axis}_{part}": Meaning(None, f"qceigvec{word}{part[0]}")
            for axis, word in (("major", "max"), ("middle", "mid"))
            for part in ("east", "north", "up")
        },
    },
)
