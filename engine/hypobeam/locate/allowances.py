"""What the published methods leave out of their errors: the model's own, and picks that are of head waves."""

import numpy as np

from hypobeam.errors import NotLocatedError
from hypobeam.inversion.depths import through_layers
from hypobeam.inversion.descent import descend
from hypobeam.inversion.model_errors import shared_covariance
from hypobeam.inversion.observations import Observations
from hypobeam.inversion.site import Site
from hypobeam.inversion.solve import has_interfaces, solve
from hypobeam.locate.outcome import CHI_SQUARED_99
from hypobeam.survey.arrivals import Arrivals
from hypobeam.survey.catalog import Location


def with_allowances(location: Location, arrivals: Arrivals, site: Site) -> Location:
    """The method's own error becomes the relative one. The model's is taken as for a joint fit at the same place."""
    location, observations = _allow_for_head_waves(location, arrivals, site), Observations.of(arrivals, site)
    if not any(observations.counts[:2]):
        return location
    shared = shared_covariance(descend(observations, np.array(location.position)), location.covariance)
    return location.replace(covariance=location.covariance + shared, relative_covariance=location.covariance)


def _allow_for_head_waves(location: Location, arrivals: Arrivals, site: Site) -> Location:
    """Flagged, and with its error widened, if head waves from outside its ellipsoid explain the picks better."""
    if not has_interfaces(site.model):
        return location
    try:
        best = through_layers(solve(Observations.of(arrivals, site))).best
    except NotLocatedError:
        return location
    offset = best.position - location.position
    if not best.head_waves or offset @ np.linalg.pinv(location.covariance) @ offset < CHI_SQUARED_99:
        return location
    covariance = location.covariance + np.outer(offset, offset)
    return location.replace(covariance=covariance, flags=(*location.flags, "head-waves"))
