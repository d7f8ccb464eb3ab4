"""Alerts: noticing what changed, wording it, and delivering it from a durable outbox."""
