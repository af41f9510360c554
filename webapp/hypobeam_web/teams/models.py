from django.conf import settings
from django.db import models
from django.utils import timezone

from hypobeam_web.common.access import RestrictedQuerySet, Role
from hypobeam_web.projects.models import Project


class Invitation(models.Model):
    """A link that lets one person join. The row goes when the link is used or withdrawn."""

    project = models.ForeignKey(Project, models.CASCADE, related_name="invitations")
    role = models.CharField(max_length=10, choices=Role)
    email = models.EmailField(blank=True, help_text="Whom it is meant for. Whoever holds the link can use it.")
    digest = models.CharField(max_length=64, unique=True)
    invited_by = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE, related_name="+")
    created_at = models.DateTimeField(default=timezone.now)
    expires_at = models.DateTimeField()

    objects = RestrictedQuerySet.as_manager()

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"{self.email or 'someone'} as {self.role}"
