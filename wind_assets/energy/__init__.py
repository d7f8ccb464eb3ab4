"""The energy account: each turbine's potential energy, and where the rest went. See docs/energy.md."""
