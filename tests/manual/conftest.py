from command_line import cli, town

__all__ = ["cli", "town"]
