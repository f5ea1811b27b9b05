from benchmarks.coverage import measure


def test_the_interval_holds_nine_in_ten_runs_that_the_fit_never_saw(shared):
    results = measure(shared)
    assert [result.runs for result in results.values()] == [5, 15, 45, 18]
    held = {m: sum(r.held[m] for r in results.values()) for m in ("runs", "white-noise")}
    assert held["runs"] >= 0.9 * 83
    # Errors are correlated along a run, which is why the paper's interval is not the default.
    assert held["white-noise"] < 0.5 * 83
    assert all(result.width["runs"] < 25 for result in results.values())
