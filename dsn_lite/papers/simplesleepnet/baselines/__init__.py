"""The five baselines of section III-A, with the sizes at which the authors ran them."""
