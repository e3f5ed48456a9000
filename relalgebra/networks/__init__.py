"""Ready-made networks: `sen`, `torus` and `datacenter`."""
