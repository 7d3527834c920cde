"""What every method shares: distributions, estimates, seeds, blocks, errors and warnings."""
