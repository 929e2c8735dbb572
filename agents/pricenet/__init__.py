"""`pricenet` and `generalist`: a price network, trained by gradient through the episode."""
