"""Ways to turn uniform numbers into draws from a distribution."""
