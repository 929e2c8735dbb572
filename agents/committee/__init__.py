"""`committee`: a gate that mixes the prices of several policies."""
