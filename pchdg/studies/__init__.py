"""What repeats solves: surveys with their derivatives, and inversion."""
