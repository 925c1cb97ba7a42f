"""An options class for each method, and the names that stand for them."""
