"""What changed within one donor, between one time and another."""
