"""Ground states of planar pieces, by minimum-weight matching."""
