"""The steps that `simulation` strings together: planning, solving a frequency, measuring."""
