"""What tools/stress/run runs."""
