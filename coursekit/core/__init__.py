"""What everything shares: arguments, the user's functions, seeds, blocks, errors and warnings."""
