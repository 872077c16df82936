"""Describe a coupled electricity, gas and heat system in text, and schedule it."""
