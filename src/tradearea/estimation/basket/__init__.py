"""Weekly baskets of a few products over several chains, with a cost for each stop."""
