import pytest
from support import layouts
from support.untrained import pretend_to_train

from dsn_lite.experiments import dispatch


@pytest.fixture
def trained(monkeypatch):
    """The jobs that would have been trained. Their runs are made up."""
    jobs = []
    monkeypatch.setattr(dispatch, "run_job", lambda job, folder: jobs.append(job) or pretend_to_train(job, folder))
    return jobs


@pytest.fixture(scope="session")
def whole_sets(tmp_path_factory):
    """Dublin, DREAMS and Sleep-EDF 2013 with all their nights, in miniature."""
    data = tmp_path_factory.mktemp("whole-sets")
    for number in range(25):
        layouts.dublin(data, f"ucddb{number:03}")
    for number in range(20):
        layouts.dreams(data, number + 1)
        for night in (1,) if number == 13 else (1, 2):
            root = layouts.sleep_edf(data, f"SC4{number:02}{night}E")
    layouts.sheet(root / "SC-subjects.xls", [[one, night, 30, 1, 23 / 24] for one in range(20) for night in (1, 2)])
    return data
