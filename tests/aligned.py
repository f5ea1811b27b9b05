"""Simulated runs whose events come at different fractions of their duration."""

import numpy as np

import trajcore as tc

S = np.linspace(0, 1, 161)


def problem_of(runs, align, components, **options):
    defaults = {
        "references": tc.ReferenceSet.from_tables(runs, time="t"),
        "bases": {name: tc.basis("bspline") for name in components},
        "cost": "1",
    }
    return tc.Problem(align=align, **defaults | options)


def batches(labels=("fill", "boil", "drain"), levels=(20, 100, 95, 30), count=24):
    """The temperature goes straight from level to level, in phases that last from 5 to 15."""
    rng, runs = np.random.default_rng(1), []
    for _ in range(count):
        ends = np.cumsum(rng.uniform(5, 15, len(labels)))
        t = S * ends[-1]
        temp = np.interp(t, [0, *ends], rng.normal(levels, 0.2))
        runs.append({"t": t, "temp": temp, "step": np.take(labels, np.searchsorted(ends[:-1], t))})
    return runs


def drives(count=24, noise=0.0):
    """From rest to rest over 400 m, each fast where it likes."""
    rng, runs = np.random.default_rng(2), []
    for _ in range(count):
        duration, (early, middle) = rng.uniform(50, 70), rng.normal(0, [0.25, 0.1])
        v = np.sin(np.pi * S) * np.exp(early * np.cos(np.pi * S) + middle * np.cos(2 * np.pi * S))
        x = np.append(0, np.cumsum(v[1:] + v[:-1])) / 2 * duration * S[1]
        gain = 400 / x[-1]
        runs.append(
            {"t": S * duration, "x": gain * x + noise * rng.normal(size=len(S)), "v": gain * v}
        )
    return runs


def pulses(count=24):
    """A pulse of 5 and then a dip of 2, each when it likes."""
    rng, runs = np.random.default_rng(3), []
    for _ in range(count):
        first, gap = rng.uniform([0.2, 0.25], [0.5, 0.35])
        up, down = (np.exp(-(((S - at) / 0.07) ** 2)) for at in (first, first + gap))
        f = rng.normal(5, 0.05) * up - 2 * down + rng.normal(0, 0.01, len(S))
        runs.append({"t": S * rng.uniform(9, 11), "f": f})
    return runs


def turns(count=24, noise=0.0):
    """Unit quaternions that turn 100 degrees about z, and wobble about x on the way."""
    rng, runs = np.random.default_rng(4), []
    for number in range(count):
        early, middle, wobble = rng.normal(0, 0.05, 3)
        yaw = np.radians(50) * (S + np.sin(np.pi * S) * (early + middle * np.cos(np.pi * S)))
        roll = wobble * np.sin(np.pi * S)
        q = np.array([np.cos(yaw), np.cos(yaw), np.sin(yaw), np.sin(yaw)])
        q *= [np.cos(roll), np.sin(roll), np.sin(roll), np.cos(roll)]
        q += noise * rng.normal(size=q.shape)
        q *= np.where(rng.uniform(0, 2) > S, 1, -1) * (-1) ** number
        runs.append({"t": S * rng.uniform(4, 5)} | dict(zip("wxyz", q, strict=True)))
    return runs
