"""What lecture 03 draws, explores and checks."""
