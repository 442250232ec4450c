"""What repeats solves: fitted sweeps, traces, surveys with their derivatives, and inversion."""
