"""The measurements behind docs/results.md: every method on the same rows, scored by one protocol.

`run.py` lists the parts. `bench.py` makes the cases, `faults.py` changes their rows, and `output.py` writes.
"""
