"""Which files are a night, and whose stages count. `docs/cohorts.md` states the rules for users.

    paths and lists ─► resolve() ─► NightTable ─► stage | evaluate | statistics | compare | train

| File | Answers |
|---|---|
| `table.py` | What is known of each night once the paths are resolved |
| `given_paths.py`, `discovery.py` | What each path is, and `resolve()`: the steps from there to the table |
| `list_file.py` | What a list of nights or of lights says, and how a table is written as one |
| `names.py`, `matching.py` | What a name may mean, and which night a file or a list's row then belongs to |
| `corrections.py` | Which recording a copy or correction of a staged CSV was made on |
| `subjects.py`, `lights.py` | Whose night it is, and when it was spent in bed |
| `reading.py`, `predicted.py` | What a night's scorings and predictions hold |
| `recording_lookup.py` | Which recording places a scoring in time |
| `selection.py` | Which of a night's scorings count |
"""

from dsn_lite.nights.discovery import resolve as resolve
from dsn_lite.nights.table import NightTable as NightTable
