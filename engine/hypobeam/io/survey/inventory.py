"""Receivers from an ObsPy Inventory."""

import warnings
from typing import TYPE_CHECKING

from hypobeam.errors import InputError
from hypobeam.io.options import Context
from hypobeam.io.survey.stations import from_inventory
from hypobeam.survey.frame import Frame
from hypobeam.survey.receivers import Receiver

if TYPE_CHECKING:
    import obspy


def receivers_from_inventory(
    inventory: "obspy.Inventory", frame: Frame | None = None
) -> tuple[tuple[Receiver, ...], Frame]:
    """Makes a receiver of each sensor, with its position, its channels' directions and its response.

    Where a station has several instruments or epochs, a receiver stands as it was last installed, and a run takes
    the instrument and epoch of its recordings. Whatever had to be assumed is given as a warning.

    Args:
        inventory: Stations, as `obspy.read_inventory` or an FDSN client returns them.
        frame: The map frame and datum to place them in. Without a `crs`, a frame is centred on the stations.

    Returns:
        The receivers, and the frame in which their positions count. A `Survey` needs both.

    Raises:
        InputError: If no station has a seismic channel, or one has no position.
    """
    from obspy import Inventory

    if not isinstance(inventory, Inventory):
        raise InputError(f"The inventory is a {type(inventory).__name__}. Give what obspy.read_inventory returns.")
    context = Context(frame or Frame())
    receivers = from_inventory("the inventory", inventory, context)
    for note in context.notes:
        warnings.warn(note, stacklevel=2)
    return receivers, context.frame
