"""The price-aware view of many episodes of plain bids at once."""
