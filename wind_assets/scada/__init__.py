"""SCADA rows as frames: cleaning, air density and rolling segments."""
