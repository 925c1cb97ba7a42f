"""What only the fit of a curve needs."""
