"""The numerical work beneath the methods: sums, searches, quadrature, loops and tuning."""
