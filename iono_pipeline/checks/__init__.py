"""Quick trials of what a backfill rests on: archives, store, cluster and Prefect."""
