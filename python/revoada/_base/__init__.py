"""What every layer needs: checks, limits, options, seeds and users' arrays."""
