"""What every model uses: formulas, optimisers, inference and the Bertrand solver."""
