"""Whether the app can take work."""

import redis
from django.conf import settings
from django.db import Error as DatabaseError
from django.http import HttpRequest, JsonResponse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from hypobeam_web.jobs.queue import broker
from hypobeam_web.jobs.reaper import live_workers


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


@require_safe
@never_cache
def healthz(request: HttpRequest) -> JsonResponse:
    found = checks()
    return JsonResponse(found, status=200 if all(found.values()) else 503)
