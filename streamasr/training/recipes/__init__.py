"""What `streamasr train` runs: a whole model, or one more part for a finished one."""
