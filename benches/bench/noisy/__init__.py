"""The noisy neighbour: what one caller's worst requests do to another's reads, and to memory."""

WORKLOAD = "noisy-neighbour"
