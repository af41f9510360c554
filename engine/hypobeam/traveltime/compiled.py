"""How this package's kernels are compiled: cached, without the GIL, free to reorder sums, and keeping NaN and inf."""

from numba import njit

_FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}

kernel = njit(cache=True, nogil=True, error_model="numpy", fastmath=_FAST_MATH)
inner = njit(cache=True, nogil=True, error_model="numpy", fastmath=_FAST_MATH, _nrt=False)
"""For kernels that neither make nor return an array. Counting references to arguments takes a third of a ray's time."""
inline = njit(cache=True, inline="always", error_model="numpy")


@kernel
def load_compiler() -> None:
    """Does nothing, but numba loads most of itself at the first call of any kernel."""
