"""The simpy engine, which states the rules of a replication. Read `component`, then `system`."""
