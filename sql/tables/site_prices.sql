-- The prices of site.price, in the files' own periods, which never overlap. A gap has no row.
CREATE TABLE site_prices (
    start_time TIMESTAMP,  -- The period's start, UTC.
    end_time TIMESTAMP,    -- Its end, UTC.
    price_per_mwh DOUBLE,  -- The price of a megawatt-hour, in price.currency. It may be negative.
    disputed BOOLEAN       -- Whether it overrules a file that disagrees.
);
