"""Formulas, demand models, optimisers and inference. Data frames and arrays in; no warehouse."""
