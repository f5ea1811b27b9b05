"""Read and project the runs a batch at a time, here or on an executor."""

import copy
import itertools
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from functools import partial

import attrs

from trajcore.core.learning import gather_turns, project_batch
from trajcore.model.binned import BinnedRuns
from trajcore.model.errors import TrajcoreError
from trajcore.model.projection import Projection
from trajcore.model.references import ReferenceSet, RunSource
from trajcore.model.space import Space
from trajcore.workflow.columns import MEASURED, Recipe
from trajcore.workflow.forking import can_read
from trajcore.workflow.screening import Summary, summarised

_IN_FLIGHT = 64

Progress = Callable[[int, int | None], None]


@attrs.frozen
class _Task:
    """The per-run step for one batch. It is pickled whole, plugins included."""

    load: Callable[[], ReferenceSet]
    recipe: Recipe
    space: Space

    def __call__(self) -> tuple[Projection, Summary]:
        measured = MEASURED if MEASURED in self.recipe.sources else None
        runs, summary = summarised(self.recipe, self.load())
        return project_batch(runs, self.space, self.recipe.context, measured), summary


def project_stream(
    source: RunSource,
    recipe: Recipe,
    space: Space,
    executor: Executor | None,
    progress: Progress | None,
) -> tuple[Projection, Summary]:
    """All the runs, projected. The order of the batches is kept, whoever does them."""
    tasks = (_Task(load, recipe, space) for load in source.batches())
    results = (task() for task in tasks) if executor is None else _farmed_out(tasks, executor)
    total = source.batch_count() if progress else None
    parts, summary = [], Summary()
    for part, seen in results:
        summary += seen
        parts.append(part)
        if len(parts) > 1:  # one sample of binned runs stands for all the batches so far
            binned = BinnedRuns.join([each.binned for each in parts[-2:] if each.binned])
            parts[-2:] = attrs.evolve(parts[-2], binned=None), attrs.evolve(part, binned=binned)
        if progress:
            progress(len(parts), total)
    return gather_turns(Projection.join(parts)), summary


def _farmed_out(tasks: Iterator[_Task], executor: Executor) -> Iterator[tuple[Projection, Summary]]:
    """Like `executor.map`, but without taking every task at once."""
    waiting: deque[Future[tuple[Projection, Summary]]] = deque()
    try:
        if not can_read(executor):  # then the runs are read here, and only projected there
            tasks = (attrs.evolve(task, load=partial(copy.copy, task.load())) for task in tasks)
        while True:
            waiting.extend(map(executor.submit, itertools.islice(tasks, _IN_FLIGHT - len(waiting))))
            if not waiting:
                return
            yield waiting[0].result()
            waiting.popleft()
    except BrokenExecutor as error:
        raise TrajcoreError(
            "A worker process died, perhaps for want of memory. Try again with fewer jobs."
        ) from error
    finally:
        for future in waiting:
            future.cancel()
