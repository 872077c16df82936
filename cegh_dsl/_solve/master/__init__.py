"""The master problem: what it holds, the cuts that stand in for the networks, and how it is solved."""
