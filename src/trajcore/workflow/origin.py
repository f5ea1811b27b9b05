"""What a fit was made from, so that it answers only the questions that it can."""

from trajcore.model.errors import InputError
from trajcore.model.learner import CostLearner
from trajcore.model.problem import Problem
from trajcore.workflow.columns import recipe_for


def origin_of(problem: Problem) -> dict[str, str]:
    """All that shapes a fit but the bases, by the key of the problem file that sets it."""
    learner = problem.cost if isinstance(problem.cost, CostLearner) else None
    return {
        "components": ", ".join(sorted(problem.bases)),
        **{f"source of {name}": problem.sources.get(name, name) for name in problem.bases},
        **{f"period of {name}": repr(period) for name, period in problem.periods.items()},
        **{f"rotation {name}": ", ".join(parts) for name, parts in problem.rotations.items()},
        **({} if problem.align in (None, "time") else {"align": str(problem.align)}),
        "context": ", ".join(sorted(problem.context)),
        "start_when": problem.start_when or "",
        "end_when": problem.end_when or "",
        "keep": "true" if problem.keep is True else ", ".join(sorted(problem.keep or ())),
        "measured": learner.measured if learner else "",
        **recipe_for(problem).origin(),
        **{f"reading {key}": value for key, value in problem.references.reading().items()},
    }


def mismatch(what: str, held: object, asked: object) -> InputError:
    """The error for a question that a fit cannot answer."""
    return InputError(
        f"The fit does not hold what the problem asks for. {what}: the fit has "
        f"{held or 'none'}, and the problem {asked or 'none'}. Change it back, or fit again."
    )


def check_origin(origin: dict[str, str], problem: Problem) -> None:
    """Refuse a problem that would have made other coefficients or rates of the runs."""
    asked = origin_of(problem)
    for key in dict.fromkeys((*asked, *origin)):
        if key.startswith("reading ") and not (key in origin and key in asked):
            continue
        held, wanted = origin.get(key, ""), asked.get(key, "")
        # A cost that is given needs nothing measured, so any fit will do for it.
        if held != wanted and (key != "measured" or wanted):
            raise mismatch(key.capitalize(), held and f'"{held}"', wanted and f'"{wanted}"')
