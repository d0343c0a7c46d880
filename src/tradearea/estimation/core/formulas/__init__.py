"""From a formula's text to the arrays that a kernel multiplies."""
