"""Two ways to watch a turbine: the paper's control charts in `charts`, and the product's own `verdict`."""
