# Build from the top of the checkout: docker build --file docker/Dockerfile --tag hypobeam .

FROM python:3.11-slim-trixie AS build
WORKDIR /source
COPY pyproject.toml requirements.txt README.md LICENSE ./
COPY docker/compose.yaml docker/nginx.conf docker/
COPY docs docs
COPY engine engine
COPY frontend frontend
COPY webapp webapp
RUN python -m venv /opt/hypobeam \
    && /opt/hypobeam/bin/pip install --no-cache-dir --constraint requirements.txt ".[postgres]"

FROM python:3.11-slim-trixie
# Backups need pg_dump and pg_restore, no older than the server.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends postgresql-client-17 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 1000 --create-home hypobeam \
    && install --directory --owner hypobeam --mode 700 /data
COPY --from=build /opt/hypobeam /opt/hypobeam
ENV PATH=/opt/hypobeam/bin:$PATH \
    HYPOBEAM_DATA=/data \
    NUMBA_CACHE_DIR=/data/cache/numba \
    PYTHONUNBUFFERED=1
USER hypobeam
WORKDIR /home/hypobeam
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=10s --start-period=60s \
    CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/healthz', timeout=8)"]
CMD ["hypobeam", "serve", "--host", "0.0.0.0", "--port", "8000"]
