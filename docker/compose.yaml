# Needs HYPOBEAM_URL and POSTGRES_PASSWORD in docker/.env, and a certificate in docker/tls: see docs/deployment.md.
name: hypobeam

x-app: &app
  build:
    context: ..
    dockerfile: docker/Dockerfile
  init: true
  restart: unless-stopped
  environment:
    DATABASE_URL: postgresql://hypobeam:${POSTGRES_PASSWORD:?choose one, of letters and digits}@postgres:5432/hypobeam
    REDIS_URL: redis://redis:6379/0
    HYPOBEAM_URL: ${HYPOBEAM_URL:?the address that users type, such as https://hypobeam.example.com}
    HYPOBEAM_LOG_FORMAT: ${HYPOBEAM_LOG_FORMAT:-json}
    HYPOBEAM_LOG_LEVEL: ${HYPOBEAM_LOG_LEVEL:-info}
    # Each of these is passed on if .env sets it.
    EMAIL_URL:
    HYPOBEAM_CACHE:
    HYPOBEAM_DATABASE_TIMEOUT_SECONDS:
    HYPOBEAM_DEBUG:
    HYPOBEAM_JOB_STALE_SECONDS:
    HYPOBEAM_MAIL_FROM:
    HYPOBEAM_MAX_UPLOAD_GB:
    HYPOBEAM_MAX_VIEWERS:
    HYPOBEAM_MIN_FREE_GB:
    HYPOBEAM_PROJECT_QUOTA_GB:
    HYPOBEAM_SECRET_KEY:
    HYPOBEAM_SIGNUP:
    HYPOBEAM_THREADS:
    HYPOBEAM_VIEWER_IDLE_MINUTES:
    # Only nginx can reach the web server, and it overwrites the forwarded headers.
    FORWARDED_ALLOW_IPS: "*"
  volumes:
    - data:/data
  depends_on:
    postgres:
      condition: service_healthy
    redis:
      condition: service_healthy

services:
  web:
    <<: *app
    command: [hypobeam, web, --host, 0.0.0.0, --port, "8000"]

  worker:
    <<: *app
    command: [hypobeam, worker]
    # The web container's check covers the workers.
    healthcheck:
      disable: true

  nginx:
    image: nginx:1.28-alpine
    restart: unless-stopped
    ports:
      - "443:443"
    volumes:
      - ./nginx.conf:/etc/nginx/conf.d/default.conf:ro
      - ./tls:/etc/nginx/tls:ro
    depends_on:
      web:
        condition: service_started
        restart: true

  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: hypobeam
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose one, of letters and digits}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, hypobeam]
      interval: 5s

  redis:
    image: redis:7.2-alpine
    restart: unless-stopped
    # The database holds the jobs, so the broker keeps nothing.
    command: [redis-server, --save, ""]
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s

volumes:
  data:
  database:
