"""Background work. A job is a database row; a Celery message only wakes a worker to claim one."""
