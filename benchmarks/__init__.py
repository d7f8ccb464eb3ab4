"""`python -m benchmarks` measures the product against its targets. docs/performance.md explains each row."""
