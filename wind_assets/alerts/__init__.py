"""This package notices what changed, words it, and delivers it from a durable outbox."""
