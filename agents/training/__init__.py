"""Training: the learners, and the loop that validates, checkpoints and saves them."""
