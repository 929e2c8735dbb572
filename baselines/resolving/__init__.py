"""The policies that solve the LP of the bids seen again and again."""
