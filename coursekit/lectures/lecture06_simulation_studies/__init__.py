"""What lecture 06 draws, explores and checks."""
