"""The policies that move their prices a small step after each bid, and solve no LP."""
