"""What exists only so that a released version gives the numbers that it gave."""
