"""Seeded random problems with exact answers, to test that `accuracy` delivers what it states."""

from benchmarks.accuracy.problems import Problem, error
from benchmarks.accuracy.table import problem, seeds

__all__ = ["Problem", "error", "problem", "seeds"]
