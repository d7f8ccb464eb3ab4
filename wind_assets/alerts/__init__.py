"""Alerts: from a change in the tables to a message that is delivered, or given up.

`services/alerts.py` takes steps 1 and 4 after every `run`, and at every tick of `alert_sensor` in Dagster.

1. **Look.** `watch.note_changes` reads the exports' catalog and the published tables.
2. **Compare.** What was announced before is remembered as *conditions*, such as "T1 has an incident".
   `incidents.py`, `stops.py` and `data.py` set the present state against them. A new condition gives an
   opening alert, one that has grown gives `worse`, and one that is over gives an ending. No difference, no
   alert, so looking twice is harmless. `watch.py` adds the digest, the monthly report and
   failed runs. All the text comes from `wording/alerts.py`.
3. **Queue.** The `Announcer` (`announcer.py`) stores an alert as a *message* in the outbox (`outbox.py`,
   `alerts.sqlite`), with a *delivery* for every channel. A channel is a URL (`channels.py`). Message and
   conditions are one transaction, so a crash neither loses an alert nor queues it twice.
4. **Deliver.** `delivery.deliver` works through every channel's queue, and `sending.py` makes an attempt
   through Apprise. The messages on one event keep their order, and a pager's alert stays open as long as
   one of its conditions lasts. Sending comes before recording, so a crash between the two repeats a message.
5. **Retry or give up.** A failed delivery stays queued. "Delivery" in `docs/rules/alerts.md` says
   when it is retried and when given up. Its condition stays announced, and `alerts --retry` queues it again.
"""
