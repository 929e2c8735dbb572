"""The policies that learn their prices from the first bids, at set times."""
