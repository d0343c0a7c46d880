"""The store choice model on the whole map: demand, marginal costs and mergers."""
