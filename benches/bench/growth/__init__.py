"""What each list, preview and report costs at a usual size, and at ten times that."""

WORKLOAD = "growth"
