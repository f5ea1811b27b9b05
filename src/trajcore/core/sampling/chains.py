"""Markov chains that move together: reflective HMC within a mode, and jumps between modes."""

from collections.abc import Sequence

import numpy as np

from trajcore.core.sampling.boundary import Boundary
from trajcore.core.sampling.density import Density
from trajcore.core.sampling.proposal import Proposal
from trajcore.core.sampling.shape import Shape, shape_at_mode
from trajcore.model.values import Array, Indices, Mask

CHAINS = 24
_WARM_UP = (4, 4, 6, 10, 16)  # sweeps in each round; the proposals are fitted afresh after each
_TYPICAL_POINTS = 16
_WANTED_ACCEPTANCE = 0.4
_VISITS = 0.1  # how often a chain uses a proposal chosen at random, not its own mode's
_STEPS = (0.5, 3.0)  # the length of a step of the walk, in standard deviations


class Chains:
    """Every move passes a Metropolis test on the true density, so a proposal need not be right."""

    def __init__(
        self,
        density: Density,
        boundary: Boundary,
        modes: Sequence[Array],
        rng: np.random.Generator,
    ) -> None:
        self._density, self._boundary, self._rng = density, boundary, rng
        self._shapes = [shape_at_mode(density, boundary, mode) for mode in modes]
        self._proposals = [Proposal(density, boundary, s, self._scattered(s)) for s in self._shapes]
        self._pace, self._walking = 1.0, False
        self.z = np.array(modes)[np.arange(CHAINS) % len(modes)]
        self._energy = density.energy(self.z)

    def warm_up(self) -> None:
        """Leave the modes, and fit the moves to what is found."""
        for stage, sweeps in enumerate(_WARM_UP):
            # A mode must have been measured before its chains may desert it.
            self._refit(self._find_pace(sweeps, jumping=stage > 2)[sweeps // 4 :])

    def retune(self, states: Array, *, walking: bool) -> None:
        """Fit the moves to the states of an earlier `run`, which must then be discarded.

        `walking` adds a random walk, for a density that no proposal resembles.
        """
        self._walking = walking
        self._refit(states)
        self._find_pace(_WARM_UP[0], jumping=True)

    def _find_pace(self, sweeps: int, *, jumping: bool) -> Array:
        states = np.empty((sweeps, *self.z.shape))
        for state in states:
            acceptance = self._reflect().mean()
            self._pace = min(1.0, self._pace * np.exp(2 * (acceptance - _WANTED_ACCEPTANCE)))
            if jumping:
                self._jump()
            state[:] = self.z
        return states

    def run(self, draws: int, stride: int) -> Array:
        """Every `stride`th state, `(draws, chains, dimension)`. The moves stay as they are."""
        states = np.empty((draws, *self.z.shape))
        for state in states:
            for _ in range(stride):
                self._reflect()
                self._jump()
                if self._walking:
                    self._walk()
            state[:] = self.z
        return states

    def _scattered(self, shape: Shape) -> Array:
        """Points to fit a first proposal to. The mode alone would mislead, if it lay on a cusp."""
        points = shape.colour(self._rng.standard_normal((_TYPICAL_POINTS, len(shape.centre))) / 2)
        points = points[np.isfinite(self._density.energy(points))]
        return points if len(points) else shape.centre[np.newaxis]

    def _refit(self, states: Array) -> None:
        visited = np.concatenate(states)
        homes = self._homes(visited)
        for mode, shape in enumerate(self._shapes):
            points = visited[homes == mode]
            if len(points) >= _TYPICAL_POINTS:
                typical = self._rng.choice(points, _TYPICAL_POINTS, replace=False)
                self._shapes[mode] = shape.learnt_from(points)
                self._proposals[mode] = Proposal(
                    self._density, self._boundary, self._shapes[mode], typical
                )

    def _homes(self, z: Array) -> Indices:
        """The mode that each row is nearest to."""
        distances = [(shape.whiten(z) ** 2).sum(axis=1) for shape in self._shapes]
        return np.asarray(np.argmin(distances, axis=0))

    def _reflect(self) -> Mask:
        """One Hamiltonian move of each chain."""
        count, homes = len(self._proposals), self._homes(self.z)
        visiting = self._rng.random(CHAINS) < _VISITS
        chosen = np.where(visiting, self._rng.integers(count, size=CHAINS), homes)
        proposed, log_odds = self.z.copy(), np.empty(CHAINS)
        for mode in np.unique(chosen):
            own = chosen == mode
            proposed[own], rise, made = self._proposals[mode].propose(
                self.z[own], self._pace, self._rng
            )
            log_odds[own] = np.where(made, rise, -np.inf)
        # The way back must choose the same proposal, which is likelier from its own mode.
        there, back = (
            _VISITS / count + (1 - _VISITS) * (chosen == home)
            for home in (homes, self._homes(proposed))
        )
        return self._decide(proposed, log_odds + np.log(back / there))

    def _jump(self) -> None:
        """Offer each chain the matching point of another mode.

        The match is a mirror image, since two ways round an obstacle press on it from either side.
        """
        count = len(self._shapes)
        if count == 1:
            return
        homes = self._homes(self.z)
        targets = (homes + self._rng.integers(1, count, size=CHAINS)) % count
        proposed, log_odds = self.z.copy(), np.empty(CHAINS)
        for home, target in np.unique(np.column_stack([homes, targets]), axis=0):
            own = (homes == home) & (targets == target)
            here, there = self._shapes[home], self._shapes[target]
            across = here.whiten(there.centre) - there.whiten(here.centre)
            x = here.whiten(self.z[own])
            proposed[own] = there.colour(x - 2 * np.outer(x @ across, across) / (across @ across))
            log_odds[own] = there.log_volume - here.log_volume
        self._decide(proposed, np.where(self._homes(proposed) == targets, log_odds, -np.inf))

    def _walk(self) -> None:
        """Offer each chain a step in any direction, of about the size of its mode."""
        homes, steps = self._homes(self.z), self._rng.standard_normal(self.z.shape)
        steps *= self._rng.uniform(*_STEPS, (CHAINS, 1)) / np.sqrt(steps.shape[1])
        roots = np.array([shape.root for shape in self._shapes])[homes]
        proposed = self.z + np.einsum("ij,ijk->ik", steps, roots)
        self._decide(proposed, np.where(self._homes(proposed) == homes, 0.0, -np.inf))

    def _decide(self, proposed: Array, log_odds: Array) -> Mask:
        """The Metropolis test. Only what passes on its energy is audited, as that costs more."""
        energy = self._density.energy(proposed)
        accepted = log_odds + self._energy - energy > -self._rng.standard_exponential(CHAINS)
        accepted[accepted] = self._density.admits(proposed[accepted])
        self.z[accepted], self._energy[accepted] = proposed[accepted], energy[accepted]
        return np.asarray(accepted)
