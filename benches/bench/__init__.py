"""Times Corpusgate beside Django and PostGraphile, on generated data."""

from pathlib import Path

BENCHES = Path(__file__).resolve().parent.parent
ROOT = BENCHES.parent


class BenchmarkError(Exception):
    """A reason to stop that needs no traceback."""
