"""The `wind-assets` command: one module a subcommand, imported only when it is called."""
