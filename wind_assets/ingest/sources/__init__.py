"""Pulls from databases and remote folders, which become ordinary files in `scada/`.

`pulling.py` pulls each source and keeps the outcome. `database.py` and `remote_folder.py` do the work for
the two kinds, and `transfer.py` holds what they share.
"""
