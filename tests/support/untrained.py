"""Run folders as a training leaves them, without one: for testing what plans, packs and judges runs."""

import zlib

import numpy as np

from dsn_lite.training.job import night_key
from dsn_lite.training.run import NightResult, Run, write_record, write_result
from support import layouts


def pretend_to_train(job, folder, record=None):
    """Its predictions are right on most epochs, and depend on the job's label."""
    run, random = Run(folder), np.random.default_rng(zlib.crc32(job.label.encode()))
    for night in job.predicted:
        stages = np.resize(layouts.STAGES, 60).astype(np.int8)
        scores = np.exp(2 * np.eye(5)[stages] + random.normal(size=(1 + job.samples, len(stages), 5)))
        values = scores / scores.sum(axis=-1, keepdims=True)
        write_result(run, night_key(night), NightResult(night.name, night.subject, 0.0, stages, values[0], values[1:]))
    run.model.write_bytes(b"weights")
    made = {"label": job.label, "identity": job.identity(), "trained": True, "left_out": {}, "samples": job.samples}
    machine = {"versions": {"dsn-lite": "0"}, "devices": ["CPU"], "precision": "float32", "remarks": [str(folder)]}
    write_record(run, made | machine | job.settings() | {"history": [{"pass": 7}]} | (record or {}))
