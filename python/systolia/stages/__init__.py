"""The stages: pure functions from one value to a `Result` of the next."""
