"""Exact Hamiltonian motion under a unit Gaussian, reflected at linear constraints.

Each particle swings about its own centre, x(t) = centre + u cos t + v sin t, so the time at which
it meets a plane has a closed form. The motion is reversible, and keeps volume and energy.
"""

import numpy as np

from trajcore.model.values import Array, Mask

_MOST_REFLECTIONS = 150


def travel(
    offset: Array, velocity: Array, times: Array, normals: Array, slack: Array
) -> tuple[Array, Mask]:
    """Move n particles among m planes, `normals @ offset <= slack`.

    Args:
        offset: Where each starts, from its centre, `(n, dimension)`.
        velocity: Its velocity there.
        times: For how long each moves, less than π.
        normals: Unit rows, `(m, dimension)`.
        slack: How far each plane lies from each centre, `(n, m)`.

    Returns:
        The final offsets, and which particles arrived. One that starts outside does not, nor one
        that is reflected too often: the same path backwards would fail too, so refusing it is fair.
    """
    offset, velocity, left = offset.copy(), velocity.copy(), times.copy()
    arrived = np.zeros(len(offset), dtype=bool)
    moving = np.flatnonzero((offset @ normals.T <= slack + 1e-9).all(axis=1))
    for _ in range(_MOST_REFLECTIONS):
        if not len(moving):
            break
        u, v = offset[moving], velocity[moving]
        time, plane = _first_hit(u @ normals.T, v @ normals.T, slack[moving])
        hits = time < left[moving]
        time = np.minimum(time, left[moving])
        cos, sin = np.cos(time)[:, np.newaxis], np.sin(time)[:, np.newaxis]
        offset[moving], v = u * cos + v * sin, (v * cos - u * sin)[hits]
        left[moving] -= time
        arrived[moving[~hits]] = True
        moving, normal = moving[hits], normals[plane[hits]]
        velocity[moving] = v - 2 * (v * normal).sum(axis=1, keepdims=True) * normal
    return offset, arrived


def _first_hit(height: Array, speed: Array, slack: Array) -> tuple[Array, np.ndarray]:
    """For each row, the least t in [0, π) at which height cos t + speed sin t rises to slack."""
    if not slack.shape[1]:
        return np.full(len(slack), np.inf), np.zeros(len(slack), dtype=np.intp)
    # With τ = tan(t/2) this is far τ² - 2 speed τ + gap = 0.
    gap, far = np.maximum(slack - height, 0), slack + height
    discriminant = speed * speed - gap * far
    met = np.flatnonzero((discriminant > 0) & ((speed > 0) | (far < 0)))
    speed, gap, far, discriminant = (a.ravel()[met] for a in (speed, gap, far, discriminant))
    # Two forms of one root. Neither cancels, so a plane that was just left is not met again at 0.
    total = np.abs(speed) + np.sqrt(discriminant)
    tangent = np.full(slack.shape, np.inf)
    tangent.ravel()[met] = np.where(speed > 0, gap, total) / np.where(speed > 0, total, -far)
    plane = tangent.argmin(axis=1)
    return 2 * np.arctan(tangent[np.arange(len(plane)), plane]), plane
