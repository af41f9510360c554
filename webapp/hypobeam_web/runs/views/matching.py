"""The button that finds events like one."""

from uuid import UUID

from django.contrib.auth.decorators import login_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.utils.http import urlencode
from django.views.decorators.http import require_POST

from hypobeam_web.common.access import permitted
from hypobeam_web.common.submissions import refusals_as_messages
from hypobeam_web.runs import services
from hypobeam_web.runs.models import EventRow


@login_required
@require_POST
def find_alike(request: HttpRequest, run_id: UUID, number: int) -> HttpResponse:
    row = permitted(EventRow, request.user, "change", run=run_id, number=number, run__catalog_revision__gt=0)
    with refusals_as_messages(request):
        name = f"{row.run} + events like {row.event_id}"
        run = services.derive_run(row.run, request.user, ["match"], name, templates=[row.event_id])
        return redirect(f"{run.get_absolute_url()}?{urlencode({'resembles': row.event_id})}")
    return redirect("runs:event", run_id, number)
