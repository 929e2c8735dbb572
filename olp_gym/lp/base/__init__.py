"""What the solvers share: their one interface, and HiGHS, on which each falls back."""
