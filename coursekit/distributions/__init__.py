"""One interface to scipy's distributions, and the package's own."""
