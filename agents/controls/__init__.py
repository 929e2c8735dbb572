"""The agents that others are measured against: `ppo-raw`, `ppo`, `sac` and `premium`."""
