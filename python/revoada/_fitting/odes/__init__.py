"""What only the fit of an ODE needs."""
