# `dagster dev -w workspace.yaml` opens the study named by TRADEAREA_STUDY, or the demo.
load_from:
  - python_module:
      module_name: tradearea.orchestration.workspace
      location_name: tradearea
