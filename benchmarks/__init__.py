"""`python -m benchmarks`: the product's speed against its targets. docs/performance.md explains each row."""
