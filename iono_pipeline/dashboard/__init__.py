"""The dashboard: pages and a JSON API over one store, which can also have Prefect reprocess it."""
