"""Where the tests find their files."""

from pathlib import Path

ROOT = Path(__file__).parents[1]
CASES = ROOT / "tests" / "cases"
EXAMPLES = ROOT / "examples"
PUBLIC = ROOT.parent / "shared" / "data"
"""Public data that is not ours to bundle. Tests that read it are skipped without it."""
