load_from:
  - python_module:
      module_name: wind_assets.definitions
