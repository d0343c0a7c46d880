"""What the models of households' own choices share."""
