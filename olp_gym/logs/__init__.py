"""Users' own logs of bids: from a file or a DataFrame, to columns, to a scenario."""
