"""Price indices from purchases or scanner lines."""
