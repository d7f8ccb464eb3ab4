"""The screens. Each module lists its `ROUTES`, whose handlers parse, call a service and render."""
