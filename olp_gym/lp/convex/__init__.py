"""The convex call auction: revenue plus a concave utility of the stock that is left."""
