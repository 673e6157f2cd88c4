"""The flags of the commands that have many. Each is named as the argument that it becomes."""
