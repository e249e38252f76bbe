"""Up to version 0.3, each lead of an unknown unit was rescaled on its own. A run that began so goes on so."""

from dataclasses import replace

from dsn_lite.training.job import Job
from dsn_lite.training.resume import has_work
from dsn_lite.training.run import Run, has_record


def with_scaling_as_begun(job: Job, run: Run) -> Job:
    """Return the job with the scaling that its run, or another fold of its cross-validation, began with."""
    folds = map(Run, sorted(run.folder.parent.glob("fold-*"))) if job.folds else ()
    begun = next((other for other in (run, *folds) if has_record(other) and has_work(other)), None)
    if begun is None:
        return job
    shared_scale = begun.record["model"]["preprocessing"].get("shared_scale", False)
    preprocessing = replace(job.model.preprocessing, shared_scale=shared_scale)
    return replace(job, model=replace(job.model, preprocessing=preprocessing))
