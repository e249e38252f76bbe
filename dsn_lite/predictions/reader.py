"""Turning a file's columns into a prediction for each night."""

from dataclasses import replace

import numpy as np

from dsn_lite.errors import InputError, warn
from dsn_lite.predictions.choice import Choice, choose
from dsn_lite.predictions.columns import Column, Source, as_probabilities
from dsn_lite.predictions.predicted import Predicted, ReadOptions, most_probable
from dsn_lite.predictions.roles import Rank, Role
from dsn_lite.predictions.times import in_order_of_time
from dsn_lite.recordings.hypnogram import STAGES, UNSCORED

Nights = dict[str, Predicted]  # by the name that the file gives each, which is empty if it holds only one

_LEAST_CONSISTENCY = 0.8  # the share of a file's stages that must be its most probable ones, which allows for smoothing
_MOST_FOR_A_SCORER = 0.9  # Stages that agree more with a model's probabilities may be its own, smoothed over time.
_FEWEST_EPOCHS = 5  # per night. A column that changes more often does not name nights.


def nights_in(source: Source, options: ReadOptions) -> Nights:
    """Choose and decode the columns, split the rows into nights, and put each night's rows in order."""
    predicted = _decoded(source, choose(source, options), options)
    per_row = [column for column in source.columns if not column.is_scores and len(column) == len(predicted)]
    _refuse_several_models(source, per_row)
    subjects, of_nights = (_naming(per_row, role) for role in (Role.SUBJECT, Role.NIGHT))
    names = _night_names([*subjects[:1], *of_nights], len(predicted))
    nights = {}
    for name in dict.fromkeys(names.tolist()):
        rows = np.flatnonzero(names == name)
        own = replace(
            source,
            columns=[replace(column, values=column.values[rows]) for column in per_row],
            lines=[source.lines[row] for row in rows.tolist()] if source.lines else (),
        )
        night = in_order_of_time(own, predicted.take(rows), options.recording)
        nights[name] = replace(night, subject=str(subjects[0].texts[rows[0]]) if subjects else "")
    return nights if len(nights) > 1 else {"": night}


def _decoded(source: Source, choice: Choice, options: ReadOptions) -> Predicted:
    chosen = [column for column in choice[:3] if isinstance(column, Column)]
    if len(lengths := dict.fromkeys(map(len, chosen))) > 1:
        for column in filter(lambda column: column.is_scores, chosen):
            source.scores(column)  # A wrong shape is the likelier cause.
        raise InputError(
            f"{source.title} has arrays of {' and '.join(map(str, lengths))} epochs. Give them one length."
        )
    stages = source.stages(chosen[0])
    probabilities = None
    if choice.scores is not None:
        scores = source.scores(choice.scores)
        if np.mean((stages == most_probable(scores)) | (stages == UNSCORED)) < _LEAST_CONSISTENCY:
            if options.column is None:
                raise InputError(
                    f"{source.title}: the stages in {chosen[0]} are not the most probable ones in {choice.scores}. "
                    f"Order the probabilities as {', '.join(STAGES)}, or choose one of the two with --column."
                )
            choice = choice._replace(scores=None)
        elif (probabilities := as_probabilities(scores)) is None:
            warn(
                f"{source.title}: its rows do not sum to 1, so only the highest of each is used. Apply a softmax to "
                "logits."
            )
    truth = choice.truth
    labels = None if truth is None else source.stages(truth)
    is_presumed = truth is not None and choice.stages is None and not choice.truth_is_named
    role, rank = truth.meaning if truth is not None and is_presumed else (Role.TRUTH, Rank.EXACT)
    if role == Role.STAGES and not options.shared and np.mean(labels == stages) > _MOST_FOR_A_SCORER:
        warn(
            f"{source.title}: {truth} is read as the true labels, but is so close to {choice.scores} that it may be "
            "the model's own. Name its role with --column or --reference-column."
        )
    return Predicted(
        stages,
        probabilities,
        labels=labels,
        columns=choice.names,
        is_listing=bool(source.lines) and choice.stages is not None,
        may_have_header=source.may_have_header,
        labels_in_doubt=role == Role.STAGES or rank == Rank.WEAK,
        order_is_known=chosen[0].has_words or chosen[0].names_its_stages,
    )


def _naming(columns: list[Column], role: Role) -> list[Column]:
    named = [column for column in columns if column.meaning.role == role and column.meaning.rank <= Rank.QUALIFIED]
    return [column for column in named if len(column) >= _FEWEST_EPOCHS * len(set(column.texts.tolist()))]


def _night_names(columns: list[Column], rows: int) -> np.ndarray:
    """Return each row's night name, by joining the columns that distinguish nights.

    One column is used alone if it distinguishes all the nights and is not just a number.
    """
    if not columns:
        return np.full(rows, "")
    keys = np.array(["_".join(cells) for cells in zip(*(column.texts.tolist() for column in columns), strict=True)])
    count = len(set(keys.tolist()))
    enough = (column.texts for column in reversed(columns) if len(set(column.texts.tolist())) == count)
    return next((names for names in enough if not names[0].isdigit()), keys)


def _refuse_several_models(source: Source, columns: list[Column]) -> None:
    for column in columns:
        models = sorted(set(column.texts.tolist())) if column.name.lower() in ("model", "method") else []
        if len(models) > 1 and not source.holds_stages(column):
            raise InputError(f"{source.title} has rows of the models {', '.join(models[:5])}. Give one model's rows.")
