"""The basket model, with its elasticities and simulated bans."""
