"""What `wind-assets status` prints, from the plain values of `wind_assets.health`."""
