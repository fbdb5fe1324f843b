# The deployments. `iono serve` runs them as they are; for a work pool:
#   prefect worker start --pool iono --type process
#   prefect deploy --all --prefect-file flows/prefect.yaml
# Entry points are module paths and nothing is pulled, so a worker needs only the installed package.
name: iono-pipeline
pull: []

deployments:
  - name: iono
    entrypoint: iono_pipeline.flows.entries.process_day
    work_pool: &pool {name: iono}
    concurrency_limit: {limit: 1, collision_strategy: ENQUEUE}

  - name: iono
    entrypoint: iono_pipeline.flows.entries.backfill
    work_pool: *pool
    concurrency_limit: {limit: 2, collision_strategy: ENQUEUE}

  - name: iono
    entrypoint: iono_pipeline.flows.entries.reprocess
    work_pool: *pool
    concurrency_limit: {limit: 1, collision_strategy: ENQUEUE}

  # Switched off until someone chooses the network: `iono serve --catch-up NETWORK`, or Prefect's own page.
  - name: iono
    entrypoint: iono_pipeline.flows.entries.catch_up
    work_pool: *pool
    concurrency_limit: {limit: 1, collision_strategy: CANCEL_NEW}
    parameters: {network: waas-original}
    schedules:
      - {cron: "30 6 * * *", timezone: UTC, active: false}
