"""What the system tests, the soak and the benchmark use to run ledgate and its peers."""
