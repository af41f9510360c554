"""Imported once by the fork server, so that a viewer starts with VTK and trame loaded and shares their memory."""

import gc
from importlib import import_module

for _module in (
    "hypobeam_ui.viewer.child",
    # What PyVista and trame would import on first use.
    "vtkmodules.vtkFiltersCore",
    "trame_vtk.modules.vtk.protocols",
    "trame_client.module.vue3",
    "trame_client.widgets.vue",
    "wslink.backends.aiohttp",
    "wslink.backends.generic.core",
):
    import_module(_module)

# The collector would otherwise write to every inherited page, and so copy it.
gc.freeze()
