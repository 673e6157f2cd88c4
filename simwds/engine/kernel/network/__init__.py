"""The kernel's rules for a network: who is out, and when tanks run dry."""
