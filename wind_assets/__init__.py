"""Find the wind turbine that is losing power. docs/python.md lists the public names."""
