"""This package makes what an engineer sends to others: an incident's evidence, and the change at a date."""
