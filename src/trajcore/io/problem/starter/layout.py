"""Which column is the clock, which splits a table into runs, and which holds tags."""

from collections.abc import Iterator, Mapping
from itertools import islice

import attrs
import numpy as np

from trajcore.io.problem.starter import words
from trajcore.io.problem.starter.behaviour import Series
from trajcore.io.problem.starter.clock import best_clock
from trajcore.io.problem.starter.files import Files
from trajcore.io.problem.starter.sample import MOST_COLUMNS, Sample, read_sample, shared_names
from trajcore.io.tables import Archive
from trajcore.io.tables.neighbours import is_time_of_day
from trajcore.io.tables.runs import join
from trajcore.model.references import ReferenceSet
from trajcore.model.values import Array, Indices

_FEWEST_ROWS = 5  # in a usual run
_MOST_SPLITTERS = 12
_MOST_JUDGES = 30  # columns by which a split is judged
_MOST_LABELS = 50


@attrs.frozen(kw_only=True)
class Layout:
    """How to read the files as runs.

    Attributes:
        labels: The columns of text that hold a few labels.
        trouble: Why a column that looks like the time was not used.
    """

    time: tuple[str, ...]
    run: str | None
    long: Mapping[str, str] | None
    labels: tuple[str, ...]
    trouble: str | None

    def read(self, files: Files) -> ReferenceSet:
        """The runs of the sampled files; of a long table, only the first."""
        is_wide = len(files.sample[0].names) > MOST_COLUMNS
        numbers = read_sample(files.sample[:1]).numbers if is_wide else None
        archive = Archive(
            files=[table.file.path for table in files.sample],
            columns=numbers and [name for name in shared_names(files.sample) if name in numbers],
            labels=self.labels,
            time=self.time or None,
            run=self.run,
            long=self.long,
            format=files.format,
        )
        batches = islice(archive.batches(), 1 if self.run else None)
        runs = join([batch() for batch in batches])
        return runs if len(runs) else archive.read()  # which raises, with the reasons


def guess_layout(files: Files) -> Layout:
    """The layout under which the files' rows look most like runs of one task."""
    sample = read_sample(files.sample)
    long = _tags_and_values(sample)
    if long:
        tags = _splitters(sample)[long["name"]]
        distinct, counts = np.unique(tags, return_counts=True)
        sample = sample.take(np.flatnonzero(tags == distinct[counts.argmax()]))
    run, rows, owner = _best_split(sample)
    sample = sample.take(rows)
    clock = best_clock(sample, owner, besides=(run, *(long or {}).values()))
    time = () if clock is None else (*_date_of(clock, files, sample, owner), clock)
    taken = {run, *time, *sample.stamps, *sample.dates, *sample.unusable, *(long or {}).values()}
    few = [name for name, codes in sample.texts.items() if len(np.unique(codes)) <= _MOST_LABELS]
    return Layout(
        time=time,
        run=run,
        long=long,
        labels=() if long else tuple(name for name in few if name not in taken),
        trouble=None if time else next(iter(sample.unusable.values()), None),
    )


def _date_of(clock: str, files: Files, sample: Sample, owner: Indices) -> list[str]:
    """The column of dates that a time of day needs beside it, if the date changes in some run."""
    table = next(table for table in files.sample if clock in table.names)
    cells = (row[table.names.index(clock)].strip().lower() for row in table.sample)
    if not is_time_of_day([cell for cell in cells if cell]):
        return []
    return [name for name in sample.dates if Series.of(sample.texts[name], owner).steps.any()][:1]


def _splitters(sample: Sample) -> dict[str, Array]:
    """The columns of texts and whole numbers whose values each come several times in a file."""
    whole = {n: v for n, v in sample.numbers.items() if Series.of(v, sample.file).is_whole}
    columns, doubts = {**sample.texts, **whole}, {}
    for name, values in columns.items():
        filled = Series.of(values, sample.file)
        groups = sum(len(np.unique(filled.values[file])) for file in filled.runs)
        if (
            2 * len(filled.values) > len(values)
            and len(filled.runs) < groups <= len(values) / _FEWEST_ROWS
        ):
            # A measurement comes back to its values, while an identifier seldom does.
            doubts[name] = (np.count_nonzero(filled.steps) > groups, name not in sample.texts)
    likeliest = sorted(doubts, key=doubts.__getitem__)[:_MOST_SPLITTERS]
    likeliest.sort(key=lambda name: (not words.hints_at(words.RUN, name), sample.names.index(name)))
    return {name: columns[name] for name in likeliest}


def _grouped(sample: Sample, keys: Array) -> tuple[Indices, Indices]:
    """The rows that have a key, in order of file and key, and the group of each."""
    rows = np.flatnonzero(np.isfinite(keys))
    rows = rows[np.lexsort((keys[rows], sample.file[rows]))]
    fresh = (np.diff(keys[rows]) != 0) | (np.diff(sample.file[rows]) != 0)
    return rows, np.append(0, np.cumsum(fresh))


def _best_split(sample: Sample) -> tuple[str | None, Indices, Indices]:
    """The run column, if any, with the rows in order of run and the run of each.

    The right one cuts where the signals jump, leaves pieces that resemble each other, and leaves
    a clock that only runs forwards.
    """
    signals = dict(islice(_varying(sample, sample.file), _MOST_JUDGES))
    likeness = _best_three([series.likeness() for series in signals.values()])
    has_clock = best_clock(sample, sample.file) is not None
    # Where files are already like each other, a split has to do clearly better.
    best = likeness + has_clock + 0.3
    found: tuple[str | None, Indices, Indices] = None, np.arange(len(sample.file)), sample.file
    for name, keys in _splitters(sample).items():
        rows, owner = _grouped(sample, keys)
        parts = {n: Series.of(sample.numbers[n][rows], owner) for n in signals if n != name}
        parts = {n: series for n, series in parts.items() if series.steps.any()}
        alike = _best_three([series.likeness() for series in parts.values()])
        calmer = _best_three([_calming(signals[n], series) for n, series in parts.items()])
        timed = best_clock(sample.take(rows), owner, besides=(name,)) is not None
        score = alike + calmer + timed
        if score > best + 0.01 and (timed > has_clock or alike > likeness - 0.2):
            best, found = score, (name, rows, owner)
    return found


def _varying(sample: Sample, owner: Indices) -> Iterator[tuple[str, Series]]:
    columns = ((name, Series.of(values, owner)) for name, values in sample.numbers.items())
    return ((name, series) for name, series in columns if series.steps.any())


def _calming(whole: Series, split: Series) -> float:
    """The share of a column's mean squared step that a split takes away."""
    return float(max(0, 1 - np.square(split.steps).mean() / np.square(whole.steps).mean()))


def _best_three(scores: list[float]) -> float:
    return float(np.mean(sorted(scores)[-3:])) if scores else 0.0


def _tags_and_values(sample: Sample) -> dict[str, str] | None:
    """The columns of a table in which one column of values holds several unlike signals."""
    for name, keys in _splitters(sample).items():
        rows, owner = _grouped(sample, keys)
        grouped = sample.take(rows)
        clock = best_clock(grouped, owner, besides=(name,), restarts=True)
        if clock is None:
            continue
        varying = {n: s for n, s in _varying(grouped, owner) if n != clock and not _is_marker(n, s)}
        if len(varying) != 1:
            continue
        ((value, series),) = varying.items()
        time = Series.of({**grouped.numbers, **grouped.stamps}[clock], owner)
        first, last = time.ends
        together = np.median(first[1:] < (first + last)[:-1] / 2) and np.median(
            first[:-1] < last[1:]
        )
        takes_turns = np.mean(np.diff(keys) != 0) > 0.3
        # Runs resemble each other, and sensors seldom do.
        unlike = series.likeness() < 0.8 or words.hints_at(words.TAG, f"{name} {value}")
        is_tag = takes_turns or name in sample.texts or len(np.unique(keys)) <= len(first) / 2
        if together and is_tag and unlike and not words.hints_at(words.RUN, name):
            return {"name": name, "value": value}
    return None


def _is_marker(name: str, series: Series) -> bool:
    """Whether a column is a row's number, a run's number or a code of quality: no measurement."""
    steps = series.steps
    return series.is_whole and (np.mean(steps == 0) > 0.8 or words.hints_at(words.COUNTER, name))
