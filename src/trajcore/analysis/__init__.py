"""Pure functions on an answer: savings, intervals, warnings, samples."""
