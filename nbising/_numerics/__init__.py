"""Numbers: scalars that outlast float64, random bits, and vector instructions."""
