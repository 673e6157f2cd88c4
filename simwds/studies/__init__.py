"""What the commands do, one module or package for each. `running` and `paired` hold what they share."""
