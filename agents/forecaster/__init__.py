"""`forecaster`: a price network that weighs a history against the bids seen."""
