"""Reads a project's audit trail."""

from django.db.models import Q, QuerySet

from hypobeam_web.projects.models import AuditEntry, Project

TOPICS = {"file": "Uploads", "run": "Runs", "event": "Event edits", "report": "Reports", "share": "Share links"}
TOPICS |= {"member": "Team"}
OTHER = "other"


def entries(project: Project, topic: str = "", username: str = "") -> QuerySet[AuditEntry]:
    """A topic is the first word of an action, or `OTHER` for those that have no name in `TOPICS`."""
    rows = project.audit_entries.order_by("-created_at", "-id")
    if topic == OTHER:
        rows = rows.exclude(Q(*(Q(action__startswith=f"{name}.") for name in TOPICS), _connector=Q.OR))
    elif topic:
        rows = rows.filter(action__startswith=f"{topic.replace(chr(0), '')}.")
    return rows.filter(username=username.replace(chr(0), "")) if username else rows
