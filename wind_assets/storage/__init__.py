"""This package holds partition files and the warehouse that is published from them."""
