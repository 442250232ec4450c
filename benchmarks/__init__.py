"""Timings beside a peer, and the paper's tables and figures."""
