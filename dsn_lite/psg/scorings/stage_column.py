"""Which column of a table holds the stages."""

from dsn_lite.psg.hypnogram import REM
from dsn_lite.psg.scorings.entries import Request
from dsn_lite.psg.scorings.labels import integer_code, is_label, is_scored, is_surely_scored, named_stage
from dsn_lite.psg.scorings.table import TIME_ROLES, Table, heading, may_name_stages, mentions, share
from dsn_lite.psg.scorings.time_columns import rises
from dsn_lite.psg.scorings.tracks import Track, choose, named

_LARGEST_USUAL_CODE = 14  # above it, an integer is more likely a duration
_MOST_CODES = 12


def find_stage_column(request: Request, table: Table) -> int | None:
    times = table.named(*TIME_ROLES)
    every = [Track(table.title(at), at + 1, table.cells(at)) for at in table.columns if at not in times]
    tracks = [track for track in every if any(track.labels)]
    if len(tracks) == 1 and not table.names:
        return tracks[0].number - 1
    worded = list(filter(_holds_words, tracks))
    coded = [track for track in tracks if track not in worded and _holds_codes(track)]
    # A number may be meant for another file of the same command, so it cannot choose just any column.
    if request.column and (wanted := named(request.column, worded + coded if request.column.isdigit() else tracks)):
        return wanted.number - 1
    likely = _by_words(tracks, worded, coded) or (_by_names(every, coded) if table.names else _by_place(tracks, coded))
    return choose(request, sorted(likely, key=lambda track: track.number)).number - 1 if likely else None


def _by_words(tracks: list[Track], worded: list[Track], coded: list[Track]) -> list[Track]:
    """The columns that name stages, and those that by their own name are their rivals."""
    events = [track for track in worded if _role(track) == "event" and share(track.labels) > 0.9]
    full = [track for track in worded if _role(track) != "event" and share(filter(None, track.labels), is_label) > 0.5]
    rivals = [track for track in tracks if _is_plainly_stage(track) or (track in coded and _is_hinted(track))]
    if not events and not full:
        return [] if rivals else worded
    # RemLogic and Noxturnal repeat the stage beside every other event, so the column of events decides.
    others = full + [track for track in rivals if track not in full]
    return events + [track for track in others if not any(_echoes(track, one) for one in events)]


def _by_names(tracks: list[Track], coded: list[Track]) -> list[Track]:
    hinted = [track for track in tracks if _is_plainly_stage(track) or (track in coded and _is_hinted(track))]
    if any(_role(track) == "stage" for track in hinted):
        return hinted
    # Beside an automatic stage, integers under a name that says nothing may be a person's.
    varying = [track for track in coded if track in hinted or _varies(track)]
    labelled = [track for role in ("stage", "event") for track in tracks if _role(track) == role]
    return varying or labelled[:1] or [track for track in coded if may_name_stages(track.name)]


def _by_place(tracks: list[Track], coded: list[Track]) -> list[Track]:
    """Flags and constants follow the stage, as in SpiSOP; a constant such as 5 or 10 before it is a duration."""
    if not coded or len(tracks[0].labels) == 1:
        return [track for track in tracks[-1:] if len(set(track.labels)) <= _MOST_CODES and not rises(track.labels)]
    first, *later = coded
    if later and first is not tracks[0] and {integer_code(label) for label in first.labels} in ({4}, {5}, {10}):
        first, *later = later
    return [first, *filter(_varies, later)]


def _role(track: Track) -> str | None:
    return heading(track.name).role


def _is_plainly_stage(track: Track) -> bool:
    return _role(track) == "stage" and not heading(track.name).doubt


def _is_hinted(track: Track) -> bool:
    is_a_scorers = mentions(track.name, "{scorer}") and mentions(track.name, "{sleep}?{stage}")
    return is_a_scorers or (may_name_stages(track.name) and _varies(track))


def _holds_words(track: Track) -> bool:
    stages = {named_stage(label) for label in set(track.labels) if is_surely_scored(label)}
    may_be_a_side = stages == {REM} and "R" in track.labels and _role(track) is None
    return bool(stages) and not may_be_a_side


def _holds_codes(track: Track) -> bool:
    codes = [integer_code(label) for label in track.labels if label and named_stage(label) is None]
    are_small = share(codes, lambda code: code is not None and abs(code) <= _LARGEST_USUAL_CODE) > 0.5
    if not are_small or len(set(codes)) > _MOST_CODES:
        return False
    return not (rises(track.labels) and (track.number == 1 or len(codes) > 6))


def _varies(track: Track) -> bool:
    """More than a flag does."""
    codes = set(map(integer_code, track.labels)) - {None}
    return len(codes) > 1 and not codes <= {0, 1}


def _echoes(track: Track, events: Track) -> bool:
    both = [pair for pair in zip(track.labels, events.labels, strict=True) if all(map(is_scored, pair))]
    has_other_events = not all(map(is_label, set(events.labels)))
    agreement = share(both, lambda pair: named_stage(pair[0]) == named_stage(pair[1]))
    return agreement == 1 or (has_other_events and agreement > 0.8)
