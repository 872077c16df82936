"""Builds the parts of a `Case` from its outline: the horizon, the components and the uncertainty."""
