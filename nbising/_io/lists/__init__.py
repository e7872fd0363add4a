"""What the formats made of rows `i j w` share."""
