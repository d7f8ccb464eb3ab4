"""Containers: each kind of file as tables of cells, whatever the cells mean."""
