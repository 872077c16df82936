"""How large a case may be. Each limit is above real use, and is tested before the work that it bounds."""

BYTES = 10_000_000
"""Of all the files of a case together."""
TERMS = 1_000_000
"""Words, and likewise commas, operators and line ends, in all the files. They bound the size of the syntax trees."""
FILES = 1_000
INCLUDE_DEPTH = 32
NESTING = 32
COMPONENTS = 100_000
"""Also the most names in one range."""
NAMES_IN_RANGES = 300_000
STEPS = 100_000
SAMPLES = 1_000_000
SCENARIOS = 1_000
MODEL_SIZE = 10_000_000
"""Components times steps times scenarios; also the terms of the user's algebra times outcomes."""
COMPUTED_VALUES = 100_000_000
"""Entries of all the series that expressions produce; also of all the days that are drawn."""
EXPANDED_VALUES = 50_000_000
"""Of indices and of every part of an expression, in all the variables, constraints and costs."""
INTEGER_RANGE = 1_000_000
INTEGER_WITHOUT_BOUND = 10_000
LARGEST = 1e15
"""Of an attribute in its fixed unit. One that must be positive is at least the reciprocal."""
DIAGNOSTICS = 100
"""Errors, and likewise warnings."""
