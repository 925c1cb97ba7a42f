"""What is to be solved: variables, bounds, problems and constraints."""
