"""Where instances come from: generators, the versioned catalogue and file readers."""
