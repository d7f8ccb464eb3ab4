"""The control charts of the paper (Wang, Li and Tsung, arXiv 2311.02411): KLF and its three rivals."""
