# Read by `dagster dev` when it is started in this folder without DAGSTER_HOME.
telemetry:
  enabled: false
nux:
  enabled: false
# In order, so that an older study file is never published over a newer one.
concurrency:
  runs:
    max_concurrent_runs: 1
retention:
  sensor:
    purge_after_days:
      skipped: 1
      started: 7
      success: 7
      failure: 7
  schedule:
    purge_after_days: 7
