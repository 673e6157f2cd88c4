"""Hundreds of replications side by side, for a structure with no repair.

Such a replication is a few draws, and the kernel's loop spends longer setting it up and tallying it than
drawing. Here each step is a plain loop over the lanes, which LLVM turns into vector instructions. A lane has
the draws and the row that the loop would give it, to the bit. Where lanes cannot be sure of that they give
up, and the loop runs the block.
"""
