"""Whether the app can take work."""

import logging
import time

import redis
from django.conf import settings
from django.db import Error as DatabaseError
from django.http import HttpRequest, JsonResponse
from django.utils.log import log_response
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from hypobeam_web.jobs.queue import broker
from hypobeam_web.jobs.reaper import live_workers

logger = logging.getLogger(__name__)

START_SECONDS = 120


def broker_answers() -> bool:
    try:
        return bool(settings.REDIS_URL and broker().ping())
    except redis.RedisError:
        return False


def checks() -> dict[str, bool]:
    try:
        database, worker = True, live_workers().exists()
    except DatabaseError:
        database = worker = False
    return {"database": database, "broker": broker_answers(), "worker": worker}


class Changes:
    """Logs what is missing when that changes, and not while the parts are still coming up."""

    def __init__(self) -> None:
        self.starting_until = time.monotonic() + START_SECONDS
        self.missing: list[str] = []

    def note(self, found: dict[str, bool]) -> None:
        missing = [part for part, is_there in found.items() if not is_there]
        if not missing:
            self.starting_until = 0.0
        if time.monotonic() >= self.starting_until and missing != self.missing:
            self.missing = missing
            if missing:
                logger.error("The health check finds no %s", " and no ".join(missing))


_changes = Changes()


@require_safe
@never_cache
def healthz(request: HttpRequest) -> JsonResponse:
    found = checks()
    _changes.note(found)
    response = JsonResponse(found, status=200 if all(found.values()) else 503)
    # Or Django would log every 503 as an error.
    log_response("Health: %s", found, response=response, request=request, logger=logger, level="debug")
    return response
