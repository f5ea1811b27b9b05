"""Find the relations that all runs obey, one component at a time."""

from collections.abc import Collection, Iterator

from trajcore.core.learning.candidates import STRONG, Candidate, Regressions, derivatives
from trajcore.core.learning.regression import FEWEST_RUNS, fewer
from trajcore.core.learning.smoothing import Smoothed
from trajcore.model.relations import Dynamics
from trajcore.model.variables import TIME, derivative_name, split_variable

_WEAK = 0.5  # an error that is still held, if nothing else ties some component to the others
_INDEPENDENT = 0.75  # a dependence beyond which the others say next to nothing of a component
_DISPENSABLE = (1.1, 1.25, 1.1)  # by order: how much error the loss of a rate may add
_IDLE = 1.07  # the like for a whole component
_ONE_SIDED = 2.0  # times less error than the equation has, before a hidden control is believed in
_ALL_EXPLAINED = 0.05  # an error that leaves nothing of weight to explain
_AGREEMENT = 0.75  # the share of the members that must choose a term (stability selection)

Known = dict[tuple[str, int, int], Candidate]


def learn_relations(smoothed: Smoothed) -> Dynamics:
    """Explain components, or their derivatives, by the others, while left-out runs bear it out."""
    space = smoothed.runs.space
    is_alone = len(space.components) - 3 * len(space.rotations) < 2
    if is_alone or len(smoothed.runs) < FEWEST_RUNS:
        return Dynamics(is_complete=is_alone)
    runs, found, known = Regressions(fewer(smoothed)), list[Candidate](), Known()
    # A quaternion's parts explain each other only by its length, which is held anyway.
    free = [name for name in runs.orders if not any(name in q for q in space.rotations.values())]
    while True:
        unrelated = {*space.components}.difference(*(each.components for each in found))
        candidates = list(_candidates(runs, free, found, known))
        tying = [each for each in candidates if each.components & unrelated]
        strong = [each for each in candidates if each.is_strong]
        fit = strong or [each for each in tying if each.error <= _WEAK and each.order < 2]
        if not fit:
            return Dynamics(
                relations=map(runs.relation, found),
                next_error=min([1.0, *(each.error for each in candidates)]),
                is_complete=all(each.dependence > _INDEPENDENT for each in tying),
            )
        best = _simplified(runs, min(fit, key=lambda each: each.rank))
        best = _integrated(runs, _without_idle_components(runs, best), free)
        found.append(_with_history(runs, best))
        free.remove(found[-1].component)


def _candidates(
    runs: Regressions, free: list[str], found: list[Candidate], known: Known
) -> Iterator[Candidate]:
    """What is explained already is no input to the rest, or they would only restate it."""
    if len(found) >= len(runs.orders) - 1:  # something must be left to control
        return
    explained = {x for each in found for x in derivatives(each.component, range(each.order, 3))}
    for name in free:
        # Nor may a value restate the equation between two rates, by integrating it.
        rate = derivative_name(name, 1)
        twins = {each.component for each in found if each.order == 1 and rate in each.inputs}
        for order in (k for k in runs.orders[name] if derivative_name(name, k) in runs.variables):
            banned = frozenset(explained if order else explained | twins)
            for stop in (0, *runs.stops_for(name, order)):
                key = name, order, stop
                if key not in known or known[key].inputs & banned:
                    known[key] = runs.fit(*key, banned)
                if not stop or _ONE_SIDED * known[key].error < known[name, order, 0].error:
                    yield known[key]


def _simplified(runs: Regressions, candidate: Candidate) -> Candidate:
    """Without the rates that it hardly needs, which an optimiser could otherwise play on."""
    rates = sorted(name for name in candidate.inputs if split_variable(name)[1] > 0)
    limit = candidate.error * _DISPENSABLE[candidate.order] + 1e-4
    for order in (2, 1):
        left = [name for name in rates if split_variable(name)[1] == order]
        while left := [name for name in left if name in candidate.inputs]:
            unused = runs.variables - candidate.inputs
            trials = {name: runs.fit(*candidate[:3], unused | {name}) for name in left}
            left = sorted(
                (n for n in left if trials[n].error <= limit), key=lambda n: trials[n].error
            )
            if left:
                candidate = trials[left[0]]
    return candidate


def _without_idle_components(runs: Regressions, candidate: Candidate) -> Candidate:
    """Without the components that add nothing, which would otherwise pass for related.

    While much is unexplained, a component that adds little may still be part of the physics.
    """
    if candidate.error > _ALL_EXPLAINED:
        return candidate
    limit = _IDLE * candidate.error + 1e-4
    for name in sorted(runs.orders.keys() & candidate.components - {candidate.component}):
        unused = runs.variables - candidate.inputs | derivatives(name, range(-1, 3))
        if (trial := runs.fit(*candidate[:3], unused)).error <= limit:
            candidate = trial
    return candidate


def _integrated(runs: Regressions, candidate: Candidate, free: Collection[str]) -> Candidate:
    """The relation that this one is the derivative of, if there is one.

    Where each run has an offset of its own, as from wind or a sensor, the derivative fits better.
    But it leaves the offset free, and the optimiser would take the luckiest.
    """
    read = {derivative_name(candidate.component, candidate.order), *candidate.inputs}
    highest = dict(sorted(map(split_variable, read)))
    orders = {name: order for name, order in highest.items() if name in runs.orders}
    if min(orders.values()) < 1 or candidate.side:
        return candidate
    allowed = {name for name in read if split_variable(name)[0] not in orders}
    allowed.update(*(derivatives(name, range(order)) for name, order in orders.items()))
    lower = (
        runs.fit(name, order - 1, 0, runs.variables - allowed)
        for name, order in orders.items()
        if name in free
    )
    best = min(lower, key=lambda each: each.rank)
    return (
        best if best.error <= _WEAK and best.error_within_runs <= STRONG[best.order] else candidate
    )


def _with_history(runs: Regressions, candidate: Candidate) -> Candidate:
    """With the time and running integrals, where the members agree that these have a part.

    A slow state that no sensor shows, such as the heat in a wall, is nearly linear in them. Without
    them, a control that merely goes with that state is taken to have its effect. They find no
    relation, since a habit is a function of time too.
    """
    if candidate.error < _ALL_EXPLAINED or candidate.side:
        return candidate
    unused = runs.variables - candidate.inputs
    offered = runs.history & {TIME, *(derivative_name(name, -1) for name in candidate.components)}
    trial = runs.fit(*candidate[:3], unused, offered)
    agreed = frozenset(name for name in offered if runs.share_using(trial, name) >= _AGREEMENT)
    if agreed and agreed != trial.inputs & offered:
        trial = runs.fit(*candidate[:3], unused, agreed)
    # They must not serve to tell a run's own offset, which the optimiser could then choose.
    is_sound = trial.error_within_runs <= _DISPENSABLE[0] * candidate.error_within_runs
    is_sound &= trial.error <= _DISPENSABLE[0] * candidate.error
    return trial if agreed and is_sound else candidate
