"""The flags of each kind of `fit`. Each is named as the argument that it becomes."""
