from typing import Any

from django.http import HttpRequest
from ninja import Router

from hypobeam_web.serving.status import server_status

router = Router(tags=["Server"])


@router.get("/status")
def get_status(request: HttpRequest) -> dict[str, Any]:
    """The queue, the workers and the disk, for staff. Finished jobs are counted over the last day."""
    return server_status(request.user)
