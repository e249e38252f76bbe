import shutil

import numpy as np
import pytest
from support.compatibility import STORED

from dsn_lite import CrossValidation, InputError, stage

FOLDS, NIGHT = STORED / "format2" / "training" / "folds", STORED / "format1" / "nights" / "a.edf"


@pytest.mark.parametrize("model", [FOLDS, CrossValidation(FOLDS)])
def test_a_folder_of_folds_stages_as_their_mean(model):
    each = [stage(NIGHT, model=FOLDS / f"fold-{fold}", exact=True).probabilities for fold in (1, 2, 3)]
    together = stage(NIGHT, model=model, exact=True)
    np.testing.assert_allclose(together.probabilities, np.mean(each, axis=0), atol=1e-6)
    assert "the mean of 3 models" in together.model


def test_an_unfinished_fold_is_named(tmp_path):
    folds = shutil.copytree(FOLDS, tmp_path / "folds", ignore=shutil.ignore_patterns("fold-3"))
    with pytest.raises(InputError, match="no model for fold 3 of 3"):
        stage(NIGHT, model=folds)
