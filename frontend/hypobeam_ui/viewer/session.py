"""One open viewer: its controls, its layers and what the browser is told. It knows nothing of sockets or trame."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hypobeam_ui.viewer import panels
from hypobeam_ui.viewer.chosen import ChosenEvent
from hypobeam_ui.viewer.cloud import Cloud
from hypobeam_ui.viewer.controls import AXES, Controls
from hypobeam_ui.viewer.imaging import Insight
from hypobeam_ui.viewer.layers import Canvas
from hypobeam_ui.viewer.scene import EventDetail, Scene
from hypobeam_ui.viewer.space import Box, Click, Space
from hypobeam_ui.viewer.surroundings import Surroundings
from hypobeam_ui.wording import Unit

_NOTHING = Insight()


class Session:
    """Change it, then call `draw`."""

    def __init__(self, scene: Scene) -> None:
        self.canvas, self.controls = Canvas(), Controls()
        self._space = Space((scene.survey.volume.lower + scene.survey.volume.upper) / 2)
        self._surroundings = Surroundings(self.canvas, self._space)
        self._cloud = Cloud(self.canvas, self._space)
        self._chosen = ChosenEvent(self.canvas, self._space)
        self._answer: tuple[tuple[Any, ...] | None, EventDetail | None, Insight | None] = (None, None, None)
        self.load(scene)

    def load(self, scene: Scene) -> None:
        """Show this scene in place of the last, keeping the controls."""
        self.scene = scene
        self._surroundings.load(scene)
        self._cloud.load(scene)
        self._about = panels.about(scene, self._cloud.table)
        self._boxes: dict[str, Box] = {}
        self._find_chosen()

    @property
    def question(self) -> tuple[Any, ...] | None:
        """The chosen event's id, the kind of volume wanted, and where it is (which a relocation changes)."""
        if self._row is None:
            return None
        return self.controls.event, self.controls.volume, *self._cloud.table.events.position[self._row]

    def answer(self, question: tuple[Any, ...], detail: EventDetail | None, insight: Insight | None) -> None:
        """What has been found out so far; the insight comes last."""
        self._answer = (question, detail, insight)

    @property
    def busy(self) -> bool:
        return self.question is not None and self._answered()[1] is None

    def change(self, changes: dict[str, Any]) -> None:
        before = self.controls
        self.controls = before.changed(changes)
        if not self.scene.survey.receivers:
            self.controls = self.controls.replace(layers=False)
        if self.controls.values("event", "volume") != before.values("event", "volume"):
            self.controls = self.controls.replace(**{name: None for name in AXES if name not in changes})
        if self.controls.event != before.event:
            self._find_chosen()
        if self.controls.values("event", "sort") != before.values("event", "sort"):
            place = np.flatnonzero(self._listed() == self._row)
            page = int(place[0]) // panels.PAGE_SIZE if len(place) else 0 if "sort" in changes else before.page
            self.controls = self.controls.replace(page=page)

    def click(self, click: dict[str, Any]) -> None:
        """A miss keeps the choice, since it is more often a slip than a wish."""
        if (event_id := self._cloud.event_at(Click(**click))) is not None:
            self.change({"event": event_id})

    def step(self, forward: bool) -> None:
        """Choose the next or previous event of the list, going round at its ends."""
        listed = self._listed()
        if len(listed):
            place = np.flatnonzero(listed == self._row)
            index = (place[0] + (1 if forward else -1)) % len(listed) if len(place) else 0 if forward else -1
            self.change({"event": str(self._cloud.table.events.ids[listed[index]])})

    def draw(self) -> dict[str, Any]:
        """Bring the layers up to date, and return the browser's state."""
        listed, unit, box = self._listed(), Unit(self.scene.unit), self._box()
        last_page = max(len(listed) - 1, 0) // panels.PAGE_SIZE
        controls = self.controls = self.controls.replace(page=min(self.controls.page, last_page))
        detail, insight = self._answered()
        self._cloud.draw(controls)
        self._surroundings.draw(controls, box)
        self._chosen.draw(controls, box, detail.event.location if detail else None, insight or _NOTHING)
        return {
            "about": self._about,
            "controls": controls.model_dump(),
            "box": {"lower": box.lower, "upper": box.upper, "origin": self._space.origin.tolist()},
            "labels": self._surroundings.labels(controls),
            "tops": self._surroundings.tops(controls),
            "balls": self._cloud.balls,
            "legends": [*self._cloud.legends, *self._surroundings.legends(controls, box), *self._chosen.legends],
            "listing": panels.listing(self._cloud.table, listed, controls.page, unit),
            "chosen": self._chosen_state(detail, insight, unit),
        }

    def _chosen_state(self, detail: EventDetail | None, insight: Insight | None, unit: Unit) -> dict[str, Any] | None:
        if self._row is None:
            return None
        return panels.facts(self._cloud.table, self._row, detail, unit) | {
            "at": self._space.local(self._cloud.table.events.position[self._row]).tolist(),
            "filteredOut": not self._cloud.passing[self._row],
            "busy": insight is None,
            "note": insight.note if insight else "",
            "volume": insight.image.kind if insight and insight.image else None,
            "sliders": self._chosen.sliders,
        }

    def _answered(self) -> tuple[EventDetail | None, Insight | None]:
        question, detail, insight = self._answer
        return (detail, insight) if question == self.question else (None, None)

    def _find_chosen(self) -> None:
        self._row = self._cloud.table.row_of(self.controls.event)
        if self._row is None:
            self.controls = self.controls.replace(event=None)

    def _listed(self) -> NDArray[np.intp]:
        table = self._cloud.table
        return table.listed(table.passing(self.controls), self.controls.sort)

    def _box(self) -> Box:
        frame, survey, table = self.controls.frame, self.scene.survey, self._cloud.table
        if frame == "event" and self._row is not None:
            return self._box_of_chosen(self._row)
        if frame not in self._boxes:
            corners = np.array([survey.volume.lower, survey.volume.upper])
            margin = 6 * survey.volume.spacing
            parts = [table.events.position if len(table.events) else corners]
            if frame != "events":
                # Room for the volume of an event at the cloud's rim.
                parts = [parts[0].min(axis=0)[None] - margin, parts[0].max(axis=0)[None] + margin]
                parts += [
                    survey.positions.reshape(-1, 3),
                    *(np.reshape(stage.perforations, (-1, 3)) for stage in survey.stages),
                ]
            if frame == "all":
                parts += [corners, *(well.path for well in survey.wells), *(np.array(z.points) for z in survey.zones)]
            self._boxes[frame] = Box.around(np.concatenate(parts), margin)
        return self._boxes[frame]

    def _box_of_chosen(self, row: int) -> Box:
        table, insight = self._cloud.table, self._answered()[1]
        reach = 4 * float(np.nan_to_num(table.error[row]))
        if insight and insight.image and insight.image.kind == "probability":
            return Box.around(np.array([insight.image.lower, insight.image.upper, table.events.position[row]]), 1.0)
        reach = max(reach, 8 * self.scene.survey.volume.spacing)
        return Box.around(table.events.position[row] + np.array([[-reach], [reach]]), 1.0)
