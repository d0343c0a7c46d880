"""Price indices. The hedonic regressions are solved from sums, so the purchases need not fit in memory."""
