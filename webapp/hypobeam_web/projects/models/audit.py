"""Who did what, and when."""

from typing import Any

from django.conf import settings
from django.db import models
from django.utils import timezone

from hypobeam_web.common.access import RestrictedQuerySet
from hypobeam_web.projects.models.project import Project


class AuditEntry(models.Model):
    project = models.ForeignKey(Project, models.CASCADE, related_name="audit_entries")
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.SET_NULL, null=True, related_name="+")
    username = models.CharField(max_length=150, blank=True, help_text="Outlasts the account; empty for the server.")
    action = models.CharField(max_length=50)
    summary = models.TextField()
    details = models.JSONField(default=dict)
    created_at = models.DateTimeField(default=timezone.now)

    objects = RestrictedQuerySet.as_manager()

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.summary


def record(project: Project, user: Any, action: str, summary: str, **details: Any) -> AuditEntry:
    """Call it in the transaction that makes the change. `action` is like ``file.upload``; `user` may be None."""
    username = user.get_username() if user else ""
    return AuditEntry.objects.create(
        project=project, user=user, username=username, action=action, summary=summary, details=details
    )
