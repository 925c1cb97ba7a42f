"""Saved files. They are versioned, written atomically, and read without pickle or eval."""
