"""Sizes past which a request is refused, before anything is allocated."""

MOST_FUNCTIONS = 1_000  # in one basis
MOST_COEFFICIENTS = 3_000  # over all components
MOST_DERIVATIVE = 6
MOST_POINTS = 1_000_000
MOST_SAMPLES = 100_000
MOST_SAMPLE_ROWS = 50_000_000  # samples times points
MOST_RADIUS = 1e9
LONGEST_FORMULA = 20_000  # characters
DEEPEST_FORMULA = 200  # nested operations
