"""Ordinary differential equations: their description, and their plan for the core."""
