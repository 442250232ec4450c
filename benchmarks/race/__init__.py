"""`make bench`: pchdg and its peers race to a stated error, each at its own best settings."""
