"""The methods that the course teaches."""
