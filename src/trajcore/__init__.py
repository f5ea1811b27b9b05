"""trajcore."""
