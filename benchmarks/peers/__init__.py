"""Other people's cases. Each module writes a perturbed copy of its case, and solves the same copy with its peer."""
