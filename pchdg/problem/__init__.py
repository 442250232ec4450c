"""The case on the distributed mesh: its medium, its points and, at each frequency, its system."""
