"""Works out the role of each column that the user did not name."""
