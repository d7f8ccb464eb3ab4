"""Storage has the partition files, and the warehouse that is published from them."""
