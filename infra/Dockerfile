# One image for the Prefect worker, the Dask scheduler and the Dask workers, so that their versions always match.
# From the project's root: docker build -f infra/Dockerfile -t iono-pipeline .
FROM python:3.12-slim

COPY pyproject.toml constraints.txt catalog.yaml README.md LICENSE NOTICE /opt/iono/
COPY flows /opt/iono/flows
COPY iono_pipeline /opt/iono/iono_pipeline
COPY infra/bin /usr/local/bin
RUN pip install --no-cache-dir uv \
    && uv pip install --system --no-cache --compile-bytecode -c /opt/iono/constraints.txt '/opt/iono[gateway,kubernetes]' \
    && useradd --create-home --uid 10001 iono

USER 10001
WORKDIR /home/iono
ENV HOME=/home/iono \
    OMP_NUM_THREADS=1 \
    MALLOC_MMAP_THRESHOLD_=33554432 \
    MALLOC_TRIM_THRESHOLD_=268435456 \
    MALLOC_ARENA_MAX=1 \
    DO_NOT_TRACK=1 \
    PREFECT_SERVER_ANALYTICS_ENABLED=false \
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY=false
CMD ["iono", "--help"]
