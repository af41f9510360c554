"""The form in which an author chooses and orders a report's sections, and adds their own."""

import base64
import io
from typing import Any

from django import forms

from hypobeam.errors import InputError
from hypobeam_ui.report.layout import ALWAYS, MOST_OWN, SECTIONS, Layout, OwnSection
from hypobeam_web.projects.surveys import validated
from hypobeam_web.reports.letterheads import read_picture

_PICTURE_SIZE = (1400, 1100)


def with_clean_pictures(layout: Layout, before: Layout | None = None) -> Layout:
    """Every new picture is drawn again, so that nothing else in it reaches a client."""
    known = {"", *(each.picture for each in (before.sections if before else ()) if isinstance(each, OwnSection))}

    def cleaned(own: OwnSection) -> OwnSection:
        try:
            content = base64.b64decode(own.picture, validate=True)
        except ValueError:
            raise InputError(f"The picture of {own.title} is not base64. Encode the file's bytes.") from None
        picture = read_picture(io.BytesIO(content), f"The picture of {own.title}", len(content), _PICTURE_SIZE)
        return own.model_copy(update={"picture": base64.b64encode(picture).decode()})

    sections = (each if isinstance(each, str) or each.picture in known else cleaned(each) for each in layout.sections)
    return layout.model_copy(update={"sections": tuple(sections)})


class LayoutFields:
    """Adds its fields to a form. A form that is sent without them leaves the layout as it was."""

    def __init__(self, form: forms.Form, layout: Layout) -> None:
        self.form, self.layout = form, layout
        self.parts: list[str | OwnSection | None] = [*layout.sections]
        self.parts += [name for name in SECTIONS if name not in layout.sections]
        self.parts += [None] * min(2, MOST_OWN - sum(isinstance(each, OwnSection) for each in layout.sections))
        self._add("has_layout", forms.BooleanField(widget=forms.HiddenInput), True)
        hint = "A place, such as America/Denver, or an offset, such as UTC-07:00."
        self._add("time_zone", forms.CharField(max_length=64, help_text=hint), layout.time_zone)
        hint = "The magnitude from which no events are missed. Without it, it is estimated."
        self._add("completeness", forms.FloatField(min_value=-10, max_value=10, help_text=hint), layout.completeness)
        self._add("prints_events", forms.BooleanField(label="List the events in the PDF"), layout.prints_events)
        for at, part in enumerate(self.parts):
            key = self._key(at)
            self._add(f"{key}_place", forms.FloatField(widget=forms.NumberInput({"aria-label": "Place"})), at + 1)
            if isinstance(part, str):
                is_in = part in (*layout.sections, ALWAYS)
                self._add(f"{key}_in", forms.BooleanField(label=SECTIONS[part], disabled=part == ALWAYS), is_in)
            else:
                self._add_own(key, part)

    def _key(self, at: int) -> str:
        """Own sections count among themselves, so that keys outlast another author's reordering."""
        part = self.parts[at]
        return (
            f"section_{part}" if isinstance(part, str) else f"own{sum(not isinstance(p, str) for p in self.parts[:at])}"
        )

    def _add(self, name: str, field: forms.Field, initial: Any) -> None:
        field.required, field.initial = False, initial
        self.form.fields[name] = field

    def _add_own(self, key: str, own: OwnSection | None) -> None:
        hint = "Without a title the section is removed." if own else ""
        self._add(f"{key}_title", forms.CharField(label="Title", max_length=200, help_text=hint), own and own.title)
        text = forms.CharField(label="Text", max_length=20_000, widget=forms.Textarea({"rows": 4}))
        self._add(f"{key}_text", text, own and own.text)
        self._add(
            f"{key}_picture", forms.FileField(label="Picture", widget=forms.FileInput({"accept": "image/*"})), None
        )
        if own and own.picture:
            self._add(f"{key}_drop", forms.BooleanField(label="Remove the present picture"), False)
        hint = "Arrange the 3D viewer and paste its address here. For the PDF, add its Save PNG as the picture."
        view = forms.CharField(label="3D view", max_length=2500, help_text=hint)
        self._add(f"{key}_view", view, f"#{own.view}" if own and own.view else "")

    def rows(self) -> list[dict[str, Any]]:
        rows = []
        for at, part in enumerate(self.parts):
            place, *fields = (self.form[name] for name in self.form.fields if name.startswith(f"{self._key(at)}_"))
            is_open = any(field.errors for field in fields) or (part is None and any(f.value() for f in fields))
            title = "" if isinstance(part, str) else part.title if part else "Add text, a picture or a 3D view"
            rows.append({"place": place, "fields": fields, "title": title, "is_open": is_open})
        return rows

    def value(self) -> Layout:
        given = self.form.cleaned_data
        if not given["has_layout"]:
            return self.layout
        placed = []
        for at, part in enumerate(self.parts):
            key = self._key(at)
            if chosen := (given[f"{key}_in"] and part) if isinstance(part, str) else self._own(key, part):
                # Of two with one number, the one that was moved there comes first.
                placed.append(
                    (at + 1 if (place := given[f"{key}_place"]) is None else place, place == at + 1, at, chosen)
                )
        fields = {
            "sections": [entry[-1] for entry in sorted(placed)],
            "time_zone": given["time_zone"] or "UTC",
            "completeness": given["completeness"],
            "prints_events": given["prints_events"],
        }
        return validated(Layout, fields, "layout")

    def _own(self, key: str, before: OwnSection | None) -> OwnSection | None:
        title, text, file, view = (
            self.form.cleaned_data[f"{key}_{name}"] for name in ("title", "text", "picture", "view")
        )
        if not title:
            if before is None and (text or file or view):
                raise InputError("A section of your own needs a title.")
            return None
        if view and not view.partition("#")[2]:
            raise InputError(f"The 3D view of {title} is no saved view. Turn the viewer, and copy its whole address.")
        picture = before.picture if before and not self.form.cleaned_data.get(f"{key}_drop") else ""
        if file:
            picture = base64.b64encode(read_picture(file, file.name, file.size, _PICTURE_SIZE)).decode()
        fields = {"title": title, "text": text, "picture": picture, "view": view.partition("#")[2]}
        return validated(OwnSection, fields, "section")
