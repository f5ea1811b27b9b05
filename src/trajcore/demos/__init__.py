"""Simulated runs for the demonstrations."""
