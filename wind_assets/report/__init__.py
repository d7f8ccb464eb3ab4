"""Layout of the results as pages, terminal text, pictures and workbooks. No figure is computed here."""
