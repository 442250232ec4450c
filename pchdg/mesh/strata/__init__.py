"""A box with a top and horizons, built in OpenCASCADE."""
