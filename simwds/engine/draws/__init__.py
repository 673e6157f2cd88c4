"""Random numbers, and the times that are drawn from them. Both engines share these."""
