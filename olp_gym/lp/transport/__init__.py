"""A dual simplex for the transport LP, whose basis has a row for each supplier and none for a bid or a good."""
