"""A trame server without a port, fed one browser's messages. Only this module uses trame's private parts."""

import logging
import os
import time
from collections import deque
from collections.abc import Awaitable, Callable, Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from trame_client.widgets.core import VirtualNode
from trame_server import Server
from trame_vtk.modules.vtk.serializers import mappers, registry
from trame_vtk.widgets.vtk import VtkLocalView

from hypobeam_ui.viewer.layers import Canvas
from hypobeam_ui.viewer.wire import LARGEST_REQUEST

log = logging.getLogger(__name__)

ANSWERED_CALLS = ("trame.state.get", "trame.trigger", "trame.force.push", "viewport.geometry.array.get")
IGNORED_CALLS = ("trame.state.update", "trame.lifecycle.update")
"""trame's client makes these by itself. The browser may write no state: it asks for changes through triggers."""
SCENES_KEPT = 16
"""How far behind a browser may be and still fetch the arrays of a scene."""


class Host:
    def __init__(self, canvas: Canvas, triggers: Mapping[str, Callable[..., Any]]) -> None:
        # Without TRAME_ARGS, trame reads the web server's command line.
        os.environ.update(TRAME_ARGS="", WSLINK_MAX_AUTHENTICATED_MSG_SIZE=str(LARGEST_REQUEST))
        self._canvas = canvas
        self._pushed_at: deque[float] = deque(maxlen=SCENES_KEPT)
        self._server = Server("viewer", VirtualNode)
        self._server.client_type = "vue3"
        self._view = VtkLocalView(canvas.window, ref="view", trame_server=self._server)
        for name, function in triggers.items():
            self._server.trigger(name)(function)

    async def start(self, send: Callable[[bytes], Awaitable[None]]) -> None:
        """`send` delivers a message to the browser."""
        server = self._server
        server.start(
            backend="generic", exec_mode="task", open_browser=False, show_connection_info=False, timeout=0, thread=True
        )
        await server.ready
        server.state.update(
            {
                "trame__template_main": Path(__file__).with_name("panel.html").read_text(encoding="utf-8"),
                "trame__vue_use": ["vue_vtk", "hypobeamViewer"],
                # The page loads these itself, while the scene is still being built.
                "trame__scripts": [],
                "trame__module_scripts": [],
                "trame__title": None,
            }
        )
        registry.register_instance_serializer("vtkMapper", self._serialize_mapper)
        self._endpoint = server._server["ws"]
        self._guard(self._endpoint)
        self._connection = await self._endpoint.connect()
        self._connection.on_message(lambda _is_binary, message: send(message))

    async def receive(self, message: bytes) -> None:
        await self._connection.send(True, SimpleNamespace(data=message))
        # What a browser sends fits in one chunk, so unfinished messages could only pile up.
        self._endpoint.unchunkers[self._connection.client_id].release_pending_messages()

    def push(self, state: dict[str, Any]) -> None:
        """Send what has changed in the canvas, then in the state."""
        with self._server.state:
            self._view.update()
            self._server.state.update(state)
        # trame keeps replaced arrays for 20 s, however quickly they are replaced.
        self._pushed_at.append(time.time())
        if len(self._pushed_at) == SCENES_KEPT:
            arrays = self._endpoint.functionMap["viewport.geometry.array.get"][0].context
            arrays.check_for_arrays_to_release(self._pushed_at[-1] - self._pushed_at[0])

    def _serialize_mapper(self, actor: Any, *arguments: Any) -> Any:
        described = mappers.generic_mapper_serializer(actor, *arguments)
        # An update has no properties, and sending the shaders with it would have them compiled again.
        if described and described["properties"]:
            shaders = {"OpenGL": {"ShaderReplacements": self._canvas.shaders[actor]}}
            described["properties"] = described["properties"] | {"viewSpecificProperties": shaders}
        return described

    @staticmethod
    def _guard(endpoint: Any) -> None:
        def log_browser_error(_owner: None, message: object) -> None:
            log.warning("The browser reported %.300r", message)

        endpoint.functionMap = (
            {name: endpoint.functionMap[name] for name in ANSWERED_CALLS}
            | dict.fromkeys(IGNORED_CALLS, (None, lambda *_: None))
            | {"trame.error.client": (None, log_browser_error)}
        )
        send_error = endpoint.sendWrappedError

        async def send_without_traceback(call: str, code: int, message: str, _data: Any = None, **to: Any) -> None:
            await send_error(call, code, message, **to)

        endpoint.sendWrappedError = send_without_traceback
