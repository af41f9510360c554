"""The Celery app. Its one task has no arguments: the database says what there is to do."""

import hashlib
import os
from importlib import import_module
from typing import Any

from celery import Celery, signals
from django.conf import settings

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "hypobeam_web.settings")

# Two installations that share a Redis must not answer each other's calls.
QUEUE = "hypobeam-" + hashlib.sha256(f"queue {settings.SECRET_KEY}".encode()).hexdigest()[:12]

app = Celery("hypobeam")
app.conf.update(
    broker_url=settings.REDIS_URL.replace("unix://", "redis+socket://", 1),
    broker_connection_max_retries=None,
    broker_connection_retry_on_startup=True,
    # The second must exceed the 1 s for which a worker's poll blocks.
    broker_transport_options={"socket_connect_timeout": 2, "socket_timeout": 3},
    # Celery would check no certificate. Options in the URL replace these, and then redis-py's defaults check it.
    broker_use_ssl=settings.REDIS_URL.startswith("rediss:")
    and {"ssl_cert_reqs": "required", "ssl_check_hostname": True},
    task_default_queue=QUEUE,
    task_ignore_result=True,
    # A busy worker leaves calls in the broker for idle ones. It goes by its free processes and not by a prefetch count,
    # since each acknowledgement lost with the broker would take one off that count for good.
    worker_disable_prefetch=True,
    worker_prefetch_multiplier=0,
    worker_enable_prefetch_count_reduction=False,
    worker_cancel_long_running_tasks_on_connection_loss=False,
    worker_enable_remote_control=False,
    worker_proc_alive_timeout=60,
    worker_lost_wait=1,
)


@app.task(name="hypobeam.work")
def work() -> None:
    from hypobeam_web.jobs.runner import drain

    drain(os.environ.get("HYPOBEAM_WORKER_ID", ""))


@signals.setup_logging.connect
def keep_django_logging(**_: Any) -> None:
    """While this has a listener, Celery leaves the logging as the settings made it."""


@signals.worker_init.connect
def load_engine(**_: Any) -> None:
    """Once, before the pool forks, so that its processes share the imports."""
    import_module("hypobeam.pipeline")
