"""The app's own settings, on a data folder that lasts for one test process.

HYPOBEAM_TEST_DATABASE_URL and HYPOBEAM_TEST_REDIS_URL move the tests from the embedded servers to real ones. The
variables of a real deployment are ignored, so that tests can never touch its data.
"""

import atexit
import os
import shutil
import tempfile
from unittest import mock

_folder = tempfile.mkdtemp(prefix="hypobeam-test-")
atexit.register(shutil.rmtree, _folder, ignore_errors=True)
_environment = {"HYPOBEAM_DATA": _folder, "DATABASE_URL": os.environ.get("HYPOBEAM_TEST_DATABASE_URL", "")}

with mock.patch.dict(os.environ, _environment, clear=True):
    from hypobeam_web.settings import *  # noqa: F403
    from hypobeam_web.settings import DATABASES

# On disk, because SQLite in memory locks differently.
_name = f"{_folder}/test.sqlite3" if DATABASES["default"]["ENGINE"].endswith("sqlite3") else f"hypobeam_{os.getpid()}"
DATABASES["default"]["TEST"] = {"NAME": _name}
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
WHITENOISE_AUTOREFRESH = True
