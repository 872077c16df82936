"""Evaluates expressions to numbers and series with dimensions."""
