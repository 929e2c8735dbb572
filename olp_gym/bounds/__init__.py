"""What no online policy can exceed: the best one's revenue, a bound on it, and the floor of regret that follows."""
