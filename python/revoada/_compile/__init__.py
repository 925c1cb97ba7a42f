"""Compiling Python functions: the tracer, the numba engine, and the check of both."""
