"""Running blocks of replications, on threads or on a cluster."""
