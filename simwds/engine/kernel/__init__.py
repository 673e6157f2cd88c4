"""The numba kernel: the rules of `engine.processes`, at the speed of C."""
