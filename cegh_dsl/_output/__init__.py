"""A result as JSON, as CSV tables in a folder, and on a terminal. Import the module you need: some load Rich."""
