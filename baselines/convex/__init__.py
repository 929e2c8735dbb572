"""The policies that weigh each bid against a concave utility of the stock that is left."""
