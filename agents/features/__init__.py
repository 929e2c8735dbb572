"""What an agent sees: statistics of the bids so far, free of units."""
