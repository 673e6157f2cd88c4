"""Laws, rates and operation processes, estimated from records."""
