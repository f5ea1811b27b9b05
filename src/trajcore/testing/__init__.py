"""Check that a plugin keeps its contract. Install with the extra `testing`.

Under pytest, one line makes a test of each check on each plugin:

    from trajcore.testing import conformance

    test_mine = conformance(MyBasis(size=6), MyCost(), MySolver())

`checks` gives the same checks without pytest, and `trajcore.testing.strategies` draws bases, runs
and whole problems for properties of your own.
"""

from trajcore.testing.catalogue import Check, checks, conformance

__all__ = ["Check", "checks", "conformance"]
