"""The simpy engine: the rules of a replication, written to be read. Start at `system`."""
