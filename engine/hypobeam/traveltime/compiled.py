"""How this package's kernels are compiled: cached, without the GIL, free to reorder sums, and keeping NaN and inf."""

from numba import njit

kernel = njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract", "nsz", "arcp"})
inline = njit(cache=True, inline="always", error_model="numpy")


@kernel
def load_compiler() -> None:
    """Does nothing, but numba loads most of itself at the first call of any kernel."""
