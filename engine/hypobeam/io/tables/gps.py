"""GPS time, which has no leap seconds and so runs ahead of UTC."""

from bisect import bisect_right
from calendar import timegm

from hypobeam.survey.clock import SECOND

GPS_EPOCH_NS = timegm((1980, 1, 6, 0, 0, 0)) * SECOND
# The IERS put a leap second before the first of January and of July of these years.
_JANUARIES = (1988, 1990, 1991, 1996, 1999, 2006, 2009, 2017)
_JULYS = (1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015)
_LEAPS = sorted(timegm((year, month, 1, 0, 0, 0)) for month, years in ((1, _JANUARIES), (7, _JULYS)) for year in years)
_LEAPS_NS = [(time + count) * SECOND for count, time in enumerate(_LEAPS, 1)]


def gps_to_utc(time_ns: int) -> int:
    """Both count from 1970-01-01 on their own calendar."""
    return time_ns - bisect_right(_LEAPS_NS, time_ns) * SECOND
