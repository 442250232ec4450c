"""Exact pressures. They share no code with the solver."""
