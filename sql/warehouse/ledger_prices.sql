-- Fill `ledger.price_per_mwh` from `site_prices`. No partition holds a price, so new prices make none stale.
UPDATE ledger SET price_per_mwh = priced.price_per_mwh
FROM span_prices('ledger', getvariable('price_per_mwh'), TIMESTAMP '1900-01-01', TIMESTAMP '2200-01-01') AS priced
WHERE ledger.start_time = priced.start_time AND ledger.end_time = priced.end_time
    AND ledger.price_per_mwh IS DISTINCT FROM priced.price_per_mwh
