"""The pages and the API, without the viewer's socket."""

import os

from django.core.wsgi import get_wsgi_application

os.environ.setdefault("DJANGO_SETTINGS_MODULE", "hypobeam_web.settings")
application = get_wsgi_application()
