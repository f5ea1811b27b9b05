"""The method, as pure functions from value to value."""
