"""How much of the way from the best run to the true optimum do trajcore's answers really cover?

Every system is simulated. An answer is replayed through dynamics that trajcore never saw. A share
is of the saving that the optimum makes on the mean run, and a point is 1% of the mean run's cost.
Run it with `tox -e physics`.
"""

import argparse
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks import scores
from benchmarks.systems import HELD_OUT, NAMES, why_absent
from benchmarks.trials import Trial, gain, run

ROOT = Path(__file__).resolve().parents[2]
FIRST_SEED = 120  # the defaults were chosen on the seeds before it


def options():
    parser = argparse.ArgumentParser(description=__doc__)
    add, usual = parser.add_argument, [name for name in NAMES if name != HELD_OUT]
    add(
        "--systems",
        nargs="+",
        choices=[*NAMES, "all"],
        default=usual,
        help=f"{HELD_OUT} only if asked",
    )
    add("--first", type=int, default=FIRST_SEED, help="the first seed")
    add("--seeds", type=int, default=10, help="how many")
    add("--runs", type=int, nargs="+", default=[scores.USUAL, scores.FEW])
    add(
        "--rounds",
        type=int,
        default=4,
        help=f"of performing and asking again, from {scores.USUAL} runs",
    )
    add("--processes", type=int, default=1)
    add("--no-model", action="store_true", help="leave the form of the cost to be chosen")
    add("--edit", nargs=2, action="append", default=[], metavar=("OLD", "NEW"), help="the problem")
    add(
        "--cache",
        type=Path,
        default=ROOT / ".tox/simulated-runs",
        help="where simulated runs are kept",
    )
    add("--draw", type=Path, nargs="?", const=ROOT / "docs/images/gain.png", help="gain by runs")
    return parser.parse_args()


def trials(asked):
    for name in NAMES if "all" in asked.systems else asked.systems:
        if reason := why_absent(name):
            print(f"The {name} is left out: {reason}.")
            continue
        for count in asked.runs:
            rounds = asked.rounds if count == scores.USUAL else 0
            for seed in range(asked.first, asked.first + asked.seeds):
                edits = tuple(map(tuple, asked.edit))
                yield Trial(name, seed, count, rounds, not asked.no_model, edits, asked.cache)


def outcomes_of(planned, processes):
    if processes == 1:
        yield from map(run, planned)
        return
    with ProcessPoolExecutor(processes, multiprocessing.get_context("spawn")) as pool:
        yield from pool.map(run, planned)


def describe(outcome):
    trial, first = outcome.trial, outcome.first
    line = f"{trial.system:12} seed {trial.seed:<3} {trial.runs:3} runs "
    if not first.failure:
        line += (
            f" share: best {outcome.share(outcome.best):3.0f}"
            f" answer {outcome.share(first.real):4.0f}"
            f"  dearer {outcome.dearer:+5.1f}%  overclaim {outcome.overclaim:+5.1f}"
            f"  limit {first.limit:5.1f}%  {first.performable}, {first.against_best}"
            f"  sizes {first.sizes}  {first.warnings} warnings  {first.seconds:.1f} s"
        )
    if len(outcome.answers) > 1:
        line += "  performed " + " ".join(
            f"{outcome.share(a.performed):.0f}" for a in outcome.answers
        )
    return f"{line}  {outcome.answers[-1].failure}".rstrip()


def draw(outcomes, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6.4, 3.8), layout="constrained")
    axes, counts = figure.subplots(), sorted({o.trial.runs for o in outcomes})
    for name, own in scores.by_system(outcomes).items():
        gains = [gain([o for o in own if o.trial.runs == count]) for count in counts]
        axes.plot(counts, gains, marker="o", label=name)
    for level, label in ((0, "the best recorded run"), (100, "the true optimum")):
        axes.axhline(level, color="0.5", linewidth=0.8, linestyle="--")
        axes.annotate(
            label, (counts[-1], level), (0, 3), textcoords="offset points", ha="right", color="0.4"
        )
    axes.set(xscale="log", xlabel="Recorded runs (simulated)", ylabel="Gain, %")
    axes.set_xticks(counts, map(str, counts))
    axes.minorticks_off()
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside right center", frameon=False)
    figure.savefig(path, dpi=130)


def main():
    asked, outcomes = options(), []
    for outcome in outcomes_of(list(trials(asked)), asked.processes):
        print(describe(outcome), flush=True)
        outcomes.append(outcome)
    for lines in scores.tables(outcomes):
        print("", *lines, sep="\n")
    if asked.draw and outcomes:
        draw(outcomes, asked.draw)


if __name__ == "__main__":
    main()
