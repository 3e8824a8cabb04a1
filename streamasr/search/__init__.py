"""A word graph and a model to a state graph, and the time-synchronous beam over it."""
