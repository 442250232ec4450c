"""Solving the global system with PETSc."""
