"""A mechanism as QuakeML's focalMechanism, whose azimuths count from true north."""

from typing import Any

import numpy as np

from hypobeam.io.formats.quakeml import AUTHORITY
from hypobeam.survey import tensors
from hypobeam.survey.catalog import Event
from hypobeam.survey.mechanism import ELEMENTS, Mechanism


def focal_mechanism(event: Event, mechanism: Mechanism, key: str, true_north: float) -> Any:
    """`true_north` is its grid azimuth, in degrees. The tensor's elements are left out where the moment is unknown."""
    from obspy.core import event as qml

    sized = np.array([event.quantities.get(name, 0.0) for name in ELEMENTS], float)
    moment = float(tensors.scalar_moment(sized)) or None
    planes = mechanism.plane, tensors.other_plane(mechanism.plane)
    first, second = (qml.NodalPlane((strike - true_north) % 360, dip, rake) for strike, dip, rake in planes)
    trends, plunges = tensors.trends_and_plunges(mechanism.tensor)
    lengths = np.linalg.eigvalsh(tensors.as_matrix(mechanism.tensor)) * (moment or 1.0)
    p_axis, n_axis, t_axis = map(qml.Axis, ((trends - true_north) % 360).tolist(), plunges.tolist(), lengths.tolist())
    up_south_east = tensors.direction([0, true_north + 180, true_north + 90], [180, 90, 90])
    matrix = up_south_east @ tensors.as_matrix(mechanism.tensor) @ up_south_east.T * (moment or 1.0)
    elements = {f"m_{'rtp'[i]}{'rtp'[j]}": matrix.item(i, j) for i in range(3) for j in range(i, 3)}
    iso, clvd, double_couple = (part / 100 for part in mechanism.parts)
    signs, _ = mechanism.radiation.first_motions(event.arrivals.p_polarity if event.arrivals else None)
    return qml.FocalMechanism(
        resource_id=f"{key}/mechanism",
        triggering_origin_id=f"{key}/origin",
        nodal_planes=qml.NodalPlanes(first, second),
        principal_axes=qml.PrincipalAxes(t_axis=t_axis, p_axis=p_axis, n_axis=n_axis),
        station_polarity_count=int(np.count_nonzero(signs)),
        method_id=f"{AUTHORITY}/mechanism/{mechanism.basis.replace(' ', '-')}",
        comments=[qml.Comment(text=event.quantities.get("mechanism_remark"), force_resource_id=False)],
        moment_tensor=qml.MomentTensor(
            resource_id=f"{key}/tensor",
            derived_origin_id=f"{key}/origin",
            scalar_moment=moment,
            tensor=qml.Tensor(**elements) if moment else None,
            double_couple=abs(double_couple),
            clvd=abs(clvd),
            iso=abs(iso),
            inversion_type="general" if mechanism.constraint == "none" else None,
        ),
    )
