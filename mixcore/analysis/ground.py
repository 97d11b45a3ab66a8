"""The name by which exported scripts import the sieve's inputs."""

from mixcore.analysis.sieve_inputs import sieve_inputs_for as ground_for

__all__ = ["ground_for"]
