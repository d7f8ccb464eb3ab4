"""Things that are worth a look and are no alarm. Those on a reference period come from `reference`."""
