"""Extracting the text of PDF files: what it costs the uploader, another user and the server."""

WORKLOAD = "extraction"
FEWEST_FILES, MOST_FILES = 10, 100_000
# The targets. The ratios allow for noise between two runs.
P99_MILLISECONDS, UPLOAD_RATIO, TIME_RATIO, MEMORY_RATIO = 100, 1.2, 11, 1.2
