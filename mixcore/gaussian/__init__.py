"""Gaussian mixtures by plain and penalised EM."""
