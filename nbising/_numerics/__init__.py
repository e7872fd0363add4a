"""Numbers: scalars that outlast float64, vector instructions, BLAS and random bits."""
