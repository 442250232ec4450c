"""What every layer stands on: MPI, compilation, memory and the log. Knows no acoustics."""
