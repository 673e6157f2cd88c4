"""The nodes of a decision diagram, as its two builders give them."""

# The numbers of the two nodes that end every path.
DOWN = 0
UP = 1

Node = tuple[int, int, int]  # its level, the node if that level's variable is down, and the node if it is up
