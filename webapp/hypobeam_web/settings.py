"""Django's settings. Nobody edits this file to deploy: docs/deployment.md lists the environment variables."""

import os
from importlib.resources import files
from pathlib import Path
from urllib.parse import urlsplit

from hypobeam_ui.viewer.assets import static_folders
from hypobeam_web import environment

DATA_DIR = environment.data_folder()
SECRET_KEY = environment.secret_key(DATA_DIR)
DEBUG = os.environ.get("HYPOBEAM_DEBUG") == "1"

INSTALLED_APPS = [
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.humanize",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "django_htmx",
    "ninja",
    "django.forms",
    "hypobeam_web.common",
    "hypobeam_web.accounts",
    "hypobeam_web.projects",
    "hypobeam_web.jobs",
    "hypobeam_web.runs",
    "hypobeam_web.monitoring",
    "hypobeam_web.teams",
    "hypobeam_web.reports",
]
MIDDLEWARE = [
    "hypobeam_web.common.middleware.request_log",
    "hypobeam_web.common.middleware.large_blocks",
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "hypobeam_web.common.middleware.content_security_policy",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
    "hypobeam_web.common.middleware.Refusals",
]
ROOT_URLCONF = "hypobeam_web.urls"
NINJA_PAGINATION_CLASS = "hypobeam_web.api.base.Pages"
WSGI_APPLICATION = "hypobeam_web.wsgi.application"

# Storage
DATABASES = {"default": environment.database(DATA_DIR)}
DATABASE_TIMEOUT_SECONDS = environment.number("HYPOBEAM_DATABASE_TIMEOUT_SECONDS", 60)
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
MEDIA_ROOT = DATA_DIR / "files"
FILE_UPLOAD_TEMP_DIR = DATA_DIR / "tmp"
FILE_UPLOAD_HANDLERS = ["django.core.files.uploadhandler.TemporaryFileUploadHandler"]
DATA_UPLOAD_MAX_MEMORY_SIZE = 10_000_000
DATA_UPLOAD_MAX_NUMBER_FIELDS = 50_000

# Pages. Static files are served from where they are installed, so there is no collectstatic step.
UI_DIR = Path(str(files("hypobeam_ui")))
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [UI_DIR / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ],
        },
    }
]
FORM_RENDERER = "hypobeam_web.common.forms.Renderer"
STATIC_URL = "/static/"
STATICFILES_DIRS = [UI_DIR / "static", *static_folders()]
WHITENOISE_USE_FINDERS = True
TIME_ZONE = "UTC"
USE_I18N = False

# Accounts
AUTH_USER_MODEL = "accounts.User"
LOGIN_URL = "accounts:login"
LOGIN_REDIRECT_URL = "projects:list"
LOGOUT_REDIRECT_URL = LOGIN_URL
ALLOW_SIGNUP = os.environ.get("HYPOBEAM_SIGNUP") == "1"
PASSWORD_RESET_TIMEOUT = 2 * 3600
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("UserAttributeSimilarity", "MinimumLength", "CommonPassword", "NumericPassword")
]

# Address and transport security
PUBLIC_URL = environment.public_url()
ALLOWED_HOSTS = ["127.0.0.1", "localhost", "[::1]"]
if PUBLIC_URL:
    ALLOWED_HOSTS.append(str(urlsplit(PUBLIC_URL).hostname))
    CSRF_TRUSTED_ORIGINS = [PUBLIC_URL]
SESSION_COOKIE_NAME = "hypobeam_session"
CSRF_COOKIE_NAME = "hypobeam_csrf"
CSRF_COOKIE_HTTPONLY = True
CSRF_FAILURE_VIEW = "hypobeam_web.common.errors.stale_form"
if PUBLIC_URL.startswith("https:"):
    SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = SECURE_SSL_REDIRECT = True
    SECURE_REDIRECT_EXEMPT = ["^healthz$"]
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True

# Mail
_scheme, EMAIL_HOST, EMAIL_PORT, EMAIL_HOST_USER, EMAIL_HOST_PASSWORD = environment.mail_server()
EMAIL_USE_TLS, EMAIL_USE_SSL = _scheme == "smtp+tls", _scheme == "smtps"
EMAIL_TIMEOUT = 20
MAIL_CONFIGURED = bool(EMAIL_HOST)
DEFAULT_FROM_EMAIL = os.environ.get("HYPOBEAM_MAIL_FROM", f"hypobeam@{urlsplit(PUBLIC_URL).hostname or 'localhost'}")

# Queue. Where REDIS_URL is unset, `serve` and `worker` start Valkey and set it for their children.
REDIS_URL = os.environ.get("REDIS_URL", "")
JOB_STALE_SECONDS = environment.number("HYPOBEAM_JOB_STALE_SECONDS", 30)

# Limits, in bytes
MAX_UPLOAD_SIZE = int(environment.number("HYPOBEAM_MAX_UPLOAD_GB", 50) * 1e9)
PROJECT_QUOTA = int(environment.number("HYPOBEAM_PROJECT_QUOTA_GB", 0) * 1e9)
MIN_FREE_SPACE = int(environment.number("HYPOBEAM_MIN_FREE_GB", 0.1) * 1e9)

# Viewers: how many may be open in each web process, and how long one may lie unused
MAX_VIEWERS = int(environment.number("HYPOBEAM_MAX_VIEWERS", 32))
VIEWER_IDLE_SECONDS = environment.number("HYPOBEAM_VIEWER_IDLE_MINUTES", 30) * 60

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {
        "text": {"format": "%(asctime)s %(levelname)s %(name)s: %(message)s"},
        "json": {"()": "hypobeam_web.common.logs.JsonFormatter"},
    },
    "handlers": {
        "console": {"class": "logging.StreamHandler", "formatter": os.environ.get("HYPOBEAM_LOG_FORMAT", "text")}
    },
    "root": {"handlers": ["console"], "level": "WARNING"},
    "loggers": {
        "django": {"handlers": [], "level": "ERROR"},
        "uvicorn": {"handlers": [], "level": "WARNING", "propagate": True},
        "hypobeam_web": {"level": os.environ.get("HYPOBEAM_LOG_LEVEL", "WARNING").upper()},
    },
}
