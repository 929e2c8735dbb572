"""What a backtest adds to a comparison. The name `olp_gym.backtest` is that of the function."""
