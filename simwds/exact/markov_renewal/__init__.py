"""The lifetime of exponential components under sojourns of any law."""
