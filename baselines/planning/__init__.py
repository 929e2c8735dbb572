"""The policies that plan for the bids to come, from the distribution or from a history."""
