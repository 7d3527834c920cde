"""What lecture 05 draws, explores and checks."""
