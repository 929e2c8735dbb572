"""What a scenario is: its episodes, periods, history, horizon and sampler."""
