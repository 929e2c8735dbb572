"""Running policies on shared episodes, and the statistics, storage and reports of the results."""
