"""Each turbine's day beside its neighbours', summed up into the readings that the filter weighs."""
