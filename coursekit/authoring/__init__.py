"""Tools for those who write and set the course, rather than take it."""
