"""How the engine's inner loops are compiled with numba.

Only `pipeline`, `lowering` and `internals` touch numba's private parts, and only on the versions that
`compiling` lists. The rest uses what numba documents. The results are the same either way, and with
`NUMBA_DISABLE_JIT=1` too.
"""
