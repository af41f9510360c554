"""Two people editing one thing get a conflict, not a lost change."""

from django.db import models, transaction


class ConflictError(Exception):
    """The request rests on a state of things that no longer holds."""


class Revised(models.Model):
    revision = models.PositiveIntegerField(default=1)

    class Meta:
        abstract = True

    def save_revision(self, seen: int | None, fields: list[str] | None = None) -> None:
        """Saves over the revision that the editor had `seen`, and no other. None saves over any, as an import does."""
        with transaction.atomic():
            rows = type(self)._default_manager.filter(pk=self.pk)
            if not (rows if seen is None else rows.filter(revision=seen)).update(revision=models.F("revision") + 1):
                raise ConflictError("Someone else changed this meanwhile. Reload it, then make your change again.")
            self.revision = rows.values_list("revision", flat=True).get()
            self.save(update_fields=fields)
