"""Live bids, decided one at a time by any policy."""
