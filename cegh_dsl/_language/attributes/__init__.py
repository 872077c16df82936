"""Gives each attribute of a component or block its value, in the unit in which a case holds it."""
