"""The policies for bids whose options use one resource each."""
