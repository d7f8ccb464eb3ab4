"""The ledger of each turbine's time and energy.

`evidence.py` gathers what the rows show and what the status log states. `ledger.py` decides each span from
that and from the user's allocations. `sql/account.sql` adds spans up, and `attention.py` finds the stops that
need attention.
"""
