"""The command line, which parses arguments, calls a service and prints its result."""
