"""The command line."""

# Exit statuses
CONTRADICTION = 1
BAD_INPUT = 2
INTERRUPTED = 130
