"""Mixtures with kernel-estimated block densities: npEM and spEM."""
