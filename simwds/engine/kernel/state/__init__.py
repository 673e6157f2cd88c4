"""The data structures that the kernel works on. `run` holds them all."""
