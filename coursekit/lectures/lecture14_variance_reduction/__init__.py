"""What lecture 14 draws, explores and checks."""
