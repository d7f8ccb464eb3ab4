"""The energy account says what each turbine could have made, and where the rest went.

See docs/energy.md.
"""
