"""What is written once for every family: the protocol, and the maximum, profile and posterior built on it."""
