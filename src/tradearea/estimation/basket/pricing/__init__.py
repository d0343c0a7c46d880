"""What the basket model implies: quantities, stops, and prices with and without a ban on selling below cost."""
