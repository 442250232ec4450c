"""One run, from a case to its results: `run` strings together planning and each frequency."""
