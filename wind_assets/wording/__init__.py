"""Every sentence on a farm's results, and the one way of writing each kind of number."""
