"""This package is the `wind-assets` command. A subcommand's module is imported only when it is needed."""
