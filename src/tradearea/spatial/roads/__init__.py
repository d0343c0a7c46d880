"""Drive times: road files, the graph that they make, and searches on it."""
