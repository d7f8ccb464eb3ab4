"""This package pulls a farm's data from databases and from folders elsewhere, as ordinary files in `scada/`.

`pulling.py` pulls each source and keeps the outcome. `database.py` and `remote_folder.py` do the work for
the two kinds, and `transfer.py` holds what they share.
"""
