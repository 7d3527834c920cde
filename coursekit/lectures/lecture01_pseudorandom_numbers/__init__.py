"""What lecture 01 draws, explores and checks."""
