"""What `wind-assets init` infers from the exports, and the `farm.yaml` that it writes."""
