"""Roads: the graph, drive times and isochrones."""
