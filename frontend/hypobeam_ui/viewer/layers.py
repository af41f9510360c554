"""The render window and its actors. Nothing here renders, so no OpenGL or X library is loaded."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import pyvista as pv
from matplotlib.colors import to_rgb
from vtkmodules.vtkCommonDataModel import vtkPiecewiseFunction
from vtkmodules.vtkRenderingCore import (
    vtkActor,
    vtkColorTransferFunction,
    vtkPolyDataMapper,
    vtkRenderer,
    vtkVolume,
)
from vtkmodules.vtkRenderingOpenGL2 import vtkGenericOpenGLRenderWindow
from vtkmodules.vtkRenderingVolumeOpenGL2 import vtkSmartVolumeMapper

from hypobeam_ui.viewer import colours, shaders


class Layer:
    """One actor that lives as long as the viewer: the browser loses track of actors that come and go."""

    def __init__(self, prop: Any) -> None:
        self.prop = prop
        self.prop.SetVisibility(False)
        self._key: Hashable = None

    def show(self, key: Hashable, build: Callable[[], pv.DataSet | None]) -> None:
        """Hide it if `key` is false. Otherwise `build` is called, but only if the key is not the last one's."""
        if key == self._key:
            return
        data = build() if key else None
        self._key = key
        self.prop.SetVisibility(data is not None)
        if data is not None:
            self._set(data)

    def _set(self, data: Any) -> None:
        self.prop.GetMapper().SetInputData(data)


class VolumeLayer(Layer):
    """Renders an image of bytes. The browser sets the distance over which its opacity counts."""

    def __init__(self) -> None:
        super().__init__(vtkVolume())
        self.prop.SetMapper(vtkSmartVolumeMapper())
        opacity, ramp = vtkPiecewiseFunction(), vtkColorTransferFunction()
        for fraction in np.linspace(0, 1, 9):
            ramp.AddRGBPoint(255 * fraction, *colours.VOLUME(fraction)[:3])
            opacity.AddPoint(255 * fraction, 1 - np.exp(-(fraction**3)))
        look = self.prop.GetProperty()
        look.SetColor(ramp)
        look.SetScalarOpacity(opacity)
        look.SetInterpolationTypeToLinear()

    def _set(self, data: Any) -> None:
        super()._set(data)
        self.prop.GetMapper().SetSampleDistance(data.spacing[0] / 2)


def _light(actor: vtkActor) -> None:
    look = actor.GetProperty()
    look.SetLighting(True)
    look.SetAmbient(0.45)
    look.SetDiffuse(0.6)


class Canvas:
    def __init__(self) -> None:
        self._renderer = vtkRenderer()
        self._renderer.SetBackground(1, 1, 1)
        self.window = vtkGenericOpenGLRenderWindow()
        self.window.AddRenderer(self._renderer)
        # A mapper without a table makes one of 256 colours, which would travel with every update.
        self._unused_table = vtkColorTransferFunction()
        self.shaders: dict[vtkActor, list[shaders.Change]] = {}

    def glass(self, colour: str | None, opacity: float, *, lit: bool) -> Layer:
        """A translucent surface, in one colour or else in the mesh's own."""
        actor = self._actor(colour, shaders.TRANSLUCENT)
        actor.SetForceTranslucent(True)
        actor.GetProperty().SetOpacity(opacity)
        if lit:
            _light(actor)
        return Layer(actor)

    def solid(self) -> Layer:
        """A lit, opaque surface in the mesh's own colours."""
        actor = self._actor(None, [])
        _light(actor)
        return Layer(actor)

    def backdrop(self) -> Layer:
        """Only the faces that look at the camera are drawn, and they hide nothing."""
        actor = self._actor(None, shaders.BACKDROP)
        actor.GetProperty().SetBackfaceCulling(True)
        return Layer(actor)

    def lines(self, colour: str, width: float, opacity: float = 1) -> Layer:
        actor = self._actor(colour, shaders.TRANSLUCENT)
        actor.GetProperty().SetOpacity(opacity)
        actor.GetProperty().SetLineWidth(width)
        return Layer(actor)

    def markers(self, shape: str) -> Layer:
        actor = self._actor(None, shaders.marker(shape))
        actor.SetForceOpaque(True)
        return Layer(actor)

    def volume(self) -> Layer:
        layer = VolumeLayer()
        self._renderer.AddViewProp(layer.prop)
        return layer

    def _actor(self, colour: str | None, changes: list[shaders.Change]) -> vtkActor:
        mapper, actor = vtkPolyDataMapper(), vtkActor()
        mapper.SetLookupTable(self._unused_table)
        mapper.SetScalarVisibility(colour is None)
        mapper.SetColorModeToDirectScalars()
        actor.SetMapper(mapper)
        actor.GetProperty().SetColor(*to_rgb(colour or "white"))
        actor.GetProperty().SetLighting(False)
        self._renderer.AddViewProp(actor)
        self.shaders[actor] = changes
        return actor
