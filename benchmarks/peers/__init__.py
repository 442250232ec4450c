"""The solvers that pchdg races. NGSolve and Devito each run in an environment of their own."""
