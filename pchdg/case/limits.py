"""Limits on input. Past them a file is more likely a mistake than a job."""

CASE_BYTES = 2 << 20
NESTING = 20
ALIASES = 200
EXPANDED_VALUES = 500_000
EXPRESSION_LENGTH = 2000
EXPRESSION_DEPTH = 200
POWER = 1000
ORDER = 10
FREQUENCIES = 10_000
POINTS = 1_000_000
RECEIVER_VALUES = 200_000_000
"""Frequencies × shots × receivers."""
TEXT_BYTES = 256 << 20
CELLS = 500_000_000
