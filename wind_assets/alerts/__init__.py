"""Alerts: from a change in the tables to a message that is delivered, or given up.

`services/alerts.py` takes steps 1 and 4 after every `run`, and at every tick of Dagster's alert sensor.

1. **Look.** `watch.note_changes` reads the exports' catalog and the published tables.
2. **Compare.** What was announced before is remembered as *conditions*, such as "T1 has an incident".
   `incidents.py`, `stops.py` and `data.py` set the present state against them. A new condition gives an
   opening alert, one that has grown gives `worse`, and one that is over gives an ending. No difference, no
   alert, so looking twice is harmless. `scheduled.py` adds the digest and the monthly report, and `watch.py`
   failed runs. All the text comes from `wording/alerts.py`.
3. **Queue.** The `Announcer` (`announcer.py`) stores an alert as a *message* in the outbox (`outbox.py`,
   `alerts.sqlite`), with a *delivery* for every channel. A channel is a URL (`channels.py`). Message and
   conditions are one transaction, so a crash neither loses an alert nor queues it twice.
4. **Deliver.** `delivery.deliver` works through every channel's queue, and `sending.py` makes an attempt
   through Apprise. An ending waits behind its opening, and closes it on a pager. Sending comes before
   recording, so a crash between the two repeats that message.
5. **Retry.** A failed delivery stays queued. Every `run` tries it again, and the sensor does so after
   30 seconds, doubling up to an hour. Recipients who already have it are skipped.
6. **Give up.** `delivery._gives_up` has the rules: a week without success, ten refusals, or two attempts
   that may have arrived. `status` then shows the delivery for two weeks, and `alerts --retry` queues it
   again. Its condition stays announced.
"""
