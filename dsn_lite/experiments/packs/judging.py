"""Outcomes from packs. Each study is planned here, on the nights that the packs name, and must find all its runs."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from dsn_lite._util.console import say
from dsn_lite.claims.table import Context, Mode
from dsn_lite.datasets.dataset import abridged
from dsn_lite.errors import InputError, MissingDataError
from dsn_lite.experiments.lab import Lab
from dsn_lite.experiments.outcome import Outcome
from dsn_lite.experiments.packs.archive import PackedRun, read_pack
from dsn_lite.experiments.packs.coverage import Coverage, cover
from dsn_lite.experiments.plans import Plan, Study, check_narrowing, plan
from dsn_lite.experiments.shelves import named_in

_MOST_COMMANDS = 200  # Each is planned, which takes time.


@dataclass
class _Attempt:
    """The options of one command that trained, and the nights that it had."""

    context: Context
    roster: dict[str, dict[str, str]] = field(default_factory=dict)

    def add(self, roster: dict[str, dict[str, str]]) -> None:
        for name, nights in roster.items():
            self.roster.setdefault(name, {}).update(nights)


def judge_packs(studies: Sequence[Study], context: Context) -> dict[Study, Outcome | MissingDataError]:
    """A study of which the packs hold nothing is left out."""
    runs = [run for path in context.packs for run in read_pack(path)]
    attempts = _attempts(runs, context)
    trainers = dict.fromkeys(run.description["by"] for run in runs)
    say(f"Judging {len(runs)} packed run(s) of {' and '.join(trainers)}. Nothing is trained.")
    best = {study: found for study in studies if (found := _best_coverage(study, attempts, runs))}
    if not best:
        labels = abridged([f"“{run.description['design']['label']}”" for run in runs], 3)
        raise InputError(
            f"No run in {', '.join(map(str, context.packs))} belongs to these tables. They hold {labels}. "
            "Name their paper, and leave out --only."
        )
    check_narrowing([coverage.plan for coverage in best.values()], context)
    return {study: MissingDataError(found.gap) if found.gap else _outcome(found) for study, found in best.items()}


def _attempts(runs: Sequence[PackedRun], asked: Context) -> list[_Attempt]:
    """What the reviewer `asked` for picks among the commands; only `--only` replaces theirs."""
    found: dict[Context, _Attempt] = {}
    for run in runs:
        for command in run.description["commands"]:
            options = {name: command[name] for name in ("nights", "passes", "split", "seed")}
            if options["split"] != "subject":
                options["split"] = asked.split and "epoch"
            if all(getattr(asked, name) in (None, 0, value) for name, value in options.items()):
                mode = Mode.SIMULATED if command["simulated"] else Mode.RETRAIN
                context = replace(asked, mode=mode, only=asked.only or tuple(command["only"]), **options)
                found.setdefault(context, _Attempt(context)).add(run.description["roster"])
    if not found:
        raise InputError(
            "No run in the packs was trained with this --seed, --split, --nights or --passes. Leave them out."
        )
    if len(found) > _MOST_COMMANDS:
        raise InputError(f"The packs are from {len(found)} different commands. Choose some with --only or --seed.")
    return list(found.values())


def _best_coverage(study: Study, attempts: Sequence[_Attempt], runs: Sequence[PackedRun]) -> Coverage | None:
    """Machines that shared the work by `--only` are also tried together."""
    tried = [(attempt, _coverage(study, attempt, runs)) for attempt in attempts]
    alike: dict[Context, list[_Attempt]] = {}
    for attempt, coverage in tried:
        if coverage and not coverage.gap:
            alike.setdefault(replace(attempt.context, only=()), []).append(attempt)
    together = [_coverage(study, _joined(group), runs) for group in alike.values() if len(group) > 1]
    return max(filter(None, [*(coverage for _, coverage in tried), *together]), key=_strength, default=None)


def _joined(attempts: Sequence[_Attempt]) -> _Attempt:
    only = tuple(name for attempt in attempts for name in attempt.context.only)
    joined = _Attempt(replace(attempts[0].context, only=only))
    for attempt in attempts:
        joined.add(attempt.roster)
    return joined


def _coverage(study: Study, attempt: _Attempt, runs: Sequence[PackedRun]) -> Coverage | None:
    lab = Lab(attempt.context, named_in(attempt.roster))
    try:
        return cover(plan(study, lab), runs)
    except InputError as error:
        return Coverage(Plan(lab, {}), {}, f"The packs' nights do not fit the protocol: {error}")


def _strength(coverage: Coverage) -> tuple[bool | int, ...]:
    """Never by the result, so that no choice here can favour a verdict."""
    lab, context = coverage.plan.lab, coverage.plan.lab.context
    in_full = not (lab.cuts or context.nights)
    as_the_authors = context.split != "subject" and context.seed == 0
    return bool(coverage.plan.jobs), not lab.simulated, in_full, not coverage.gap, as_the_authors, len(coverage.runs)


def _outcome(coverage: Coverage) -> Outcome:
    lab, runs = coverage.plan.lab, coverage.runs
    for run in runs.values():
        lab.departures |= run.description["departures"]
    trainers = list(dict.fromkeys(run.description["by"] for run in runs.values()))
    return Outcome(lab, coverage.plan.jobs, runs, trainers)
