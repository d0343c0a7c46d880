"""What if stores open, close, resize or rebrand, and where a new store would do best."""
