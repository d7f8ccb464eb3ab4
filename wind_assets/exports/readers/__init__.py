"""One reader for each kind of table: measurements, historians, event logs and turbine tables."""
