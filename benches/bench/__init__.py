"""Times Corpusgate beside a Django peer, on generated data."""

from pathlib import Path

BENCHES = Path(__file__).resolve().parent.parent
ROOT = BENCHES.parent


class BenchmarkError(Exception):
    """A reason to stop that needs no traceback."""
