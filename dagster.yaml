# Dagster's settings. `dagster dev` reads them here; `wind-assets` copies them into each farm's own instance
# and adds the storage and, on a cluster, the run launcher. A company's own instance needs none of them.
telemetry:
  enabled: false

nux:
  enabled: false

# For the terminal. The UI still gets every event.
python_logs:
  python_log_level: WARNING

# Assets print nothing, and capturing their output costs every run several processes.
compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager

concurrency:
  runs:
    # Each run already spreads its turbines over all cores.
    max_concurrent_runs: 2
    tag_concurrency_limits:
      - key: wind-assets/in-order
        value:
          applyLimitPerUniqueValue: true
        limit: 1

run_queue:
  dequeue_interval_seconds: 1

retention:
  sensor:
    purge_after_days:
      skipped: 1
      failure: 30
      success: 90
