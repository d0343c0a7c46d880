"""The report: one HTML file, made from the warehouse's tables."""
