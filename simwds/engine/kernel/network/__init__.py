"""The kernel's side of a network: where water reaches, and who is out."""
