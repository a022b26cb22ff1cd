"""What the phenotype columns mean: their coding, and what is derived from them."""
