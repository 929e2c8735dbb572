"""Plays policies: the one loop, the tasks that run it on workers, and tuning."""
