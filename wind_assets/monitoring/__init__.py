"""Daily monitoring: the paper's control chart in `klf`, the product's `verdict`, and incidents' ids."""
