"""How sure a fit is: resampling, cross-validation, cut-offs and comparison."""
