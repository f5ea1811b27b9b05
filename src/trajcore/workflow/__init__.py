"""The steps of the core, composed."""
