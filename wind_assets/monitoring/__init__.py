"""A turbine is watched in two ways: by the paper's chart in `klf`, and the product's own `verdict`."""
