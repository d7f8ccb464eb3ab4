"""What an engineer shows to others: an incident's record, its evidence pack, and the change at a date."""
