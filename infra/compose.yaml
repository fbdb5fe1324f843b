# Prefect with PostgreSQL, a Dask cluster and an S3 service on one machine. Ports are published on loopback only.
#   export POSTGRES_PASSWORD=... S3_USER=... S3_PASSWORD=...
#   docker compose -f infra/compose.yaml up --build --scale dask-worker=4
name: iono-pipeline

x-iono: &iono
  image: iono-pipeline # the service `prefect` builds it, and no registry has it
  pull_policy: never
  restart: unless-stopped
  environment:
    PREFECT_API_URL: http://prefect:4200/api
    IONO_SCHEDULER: tcp://dask-scheduler:8786
    IONO_STORE: s3://iono/store
    IONO_STORE_ENDPOINT_URL: http://s3:7070
    AWS_ACCESS_KEY_ID: ${S3_USER:?choose a user name}
    AWS_SECRET_ACCESS_KEY: ${S3_PASSWORD:?choose a password}

services:
  postgres:
    image: postgres:16.10
    restart: unless-stopped
    environment:
      POSTGRES_USER: prefect
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck: {test: [CMD, pg_isready, -U, prefect], interval: 5s, retries: 30}

  # Any S3 service that honours If-None-Match will do. This one serves each folder of /data as a bucket.
  # Up to 1.7.0 it lets two conditional writers both win.
  s3:
    image: versity/versitygw:v1.8.0
    restart: unless-stopped
    command: [posix, /data]
    environment:
      ROOT_ACCESS_KEY: ${S3_USER:?choose a user name}
      ROOT_SECRET_KEY: ${S3_PASSWORD:?choose a password}
    volumes: ["store:/data/iono"]
    ports: ["127.0.0.1:7070:7070"]

  prefect:
    <<: *iono
    build: {context: .., dockerfile: infra/Dockerfile}
    pull_policy: build
    command: [python, -m, iono_pipeline.flows.server, --host, 0.0.0.0, --port, "4200", --name, prefect]
    environment:
      PREFECT_API_DATABASE_CONNECTION_URL: postgresql+asyncpg://prefect:${POSTGRES_PASSWORD:?choose a password}@postgres/prefect
      PREFECT_UI_STATIC_DIRECTORY: /home/iono/ui
    ports: ["127.0.0.1:4200:4200"]
    depends_on:
      postgres: {condition: service_healthy}
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:4200/api/health')"]
      interval: 5s
      retries: 60

  prefect-worker:
    <<: *iono
    command: [prefect, worker, start, --pool, iono, --type, process]
    depends_on:
      prefect: {condition: service_healthy}

  # It fails until the worker has made the pool, and then ends.
  deploy:
    <<: *iono
    restart: on-failure
    command: [prefect, --no-prompt, deploy, --all, --prefect-file, /opt/iono/flows/prefect.yaml]
    depends_on: [prefect-worker]

  dask-scheduler:
    <<: *iono
    command: [dask, scheduler, --host, 0.0.0.0, --port, "8786", --dashboard-address, "0.0.0.0:8787",
              --preload, iono_pipeline.pipeline.engine.page_guard]
    ports: ["127.0.0.1:8787:8787"]
    depends_on: [prefect] # for the image

  dask-worker:
    <<: *iono
    command: [dask, worker, "tcp://dask-scheduler:8786", --nthreads, "1", --memory-limit, 4GiB]
    depends_on: [dask-scheduler, s3]

volumes:
  postgres:
  store:
