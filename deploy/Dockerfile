# A server for Vosk, Wyoming and web clients. See docs/deployment.md.
FROM python:3.14-slim

RUN useradd --system --uid 10001 streamasr \
    && install -d -o streamasr /var/cache/streamasr

RUN --mount=type=bind,target=/source,rw \
    python3 -m venv /opt/streamasr \
    && /opt/streamasr/bin/pip install --no-cache-dir --constraint /source/constraints.txt \
        "/source[metrics,vosk,web,wyoming]"
COPY deploy/server.toml /etc/streamasr/server.toml

# Compiled code is tied to a processor, so name a family. For ARM, give CPU=generic.
ARG CPU=x86-64-v3
ENV PATH=/opt/streamasr/bin:$PATH \
    NUMBA_CACHE_DIR=/var/cache/streamasr \
    NUMBA_CPU_NAME=$CPU \
    NUMBA_CPU_FEATURES=""
USER 10001
RUN streamasr compile

EXPOSE 2700 5580 10300
HEALTHCHECK --start-period=60s CMD ["python", "-c", "import urllib.request as r; r.build_opener(r.ProxyHandler({})).open('http://127.0.0.1:5580/health', timeout=5)"]
ENTRYPOINT ["streamasr", "serve", "--config", "/etc/streamasr/server.toml"]
