"""Log-concave densities and their mixtures."""
