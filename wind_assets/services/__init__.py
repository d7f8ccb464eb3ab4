"""This package reads a farm's state from what is published: its status, and checks of its data and fits."""
