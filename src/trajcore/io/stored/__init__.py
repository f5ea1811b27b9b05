"""Results and saved fits, written atomically."""
