"""An instance, what a policy may know of it, the kinds of bid, and the rule from prices to an action."""
