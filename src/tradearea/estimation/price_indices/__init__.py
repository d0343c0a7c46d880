"""Hedonic price regressions, solved from sums so that the purchases need not fit in memory."""
