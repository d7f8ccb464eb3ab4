"""The workbench: a web application over the services. `app.py` assembles it, and `pages/` has its screens."""
