"""`ppo-regret`: PPO on the paced view, with the regret reward."""
