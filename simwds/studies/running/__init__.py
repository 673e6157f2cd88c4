"""How every study gets its replications: when to stop, what to save, and how to go on."""
