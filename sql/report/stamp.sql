-- What the tables were computed from.
FROM bookkeeping.warehouse
