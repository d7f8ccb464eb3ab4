"""From the filter's odds to alarms, each with an onset, a cause, a cost and a sentence."""
