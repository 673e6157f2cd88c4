"""How the engine's inner loops are compiled with numba."""
