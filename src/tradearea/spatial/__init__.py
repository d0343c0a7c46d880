"""Coordinates, neighbour search, choice sets and H3 cells."""
