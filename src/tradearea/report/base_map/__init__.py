"""What is drawn under every map: land, borders, towns and roads."""
