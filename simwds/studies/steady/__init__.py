"""`method: steady`: long-run values from a few long replications."""
