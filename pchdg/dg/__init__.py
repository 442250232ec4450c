"""The discontinuous Galerkin problem of each cell. Knows no MPI."""
