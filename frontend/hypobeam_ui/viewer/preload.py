"""Imported once by the fork server, so that a viewer starts with its libraries loaded and shares their memory."""

import gc
from importlib import import_module

from hypobeam.compiled import load_compiler

for _module in (
    "hypobeam_ui.viewer.child",
    # What the engine, PyVista and trame would import on first use.
    "scipy.ndimage",
    "vtkmodules.vtkFiltersCore",
    "trame_vtk.modules.vtk.protocols",
    "trame_client.module.vue3",
    "trame_client.widgets.vue",
    "wslink.backends.aiohttp",
    "wslink.backends.generic.core",
):
    import_module(_module)

# Safe before a fork, since no kernel of ours uses numba's thread pools.
load_compiler()

# The collector would otherwise write to every inherited page, and so copy it.
gc.freeze()
