"""Captures and their jobs, for the tests of the whole top level."""

import dataclasses

import numpy as np

from hdrcam_core.job import JobFlag
from hdrcam_core.reference import process
from tests.random_jobs import likely_case

WIDTH, HEIGHT = 64, 48


def case(count, width=WIDTH, height=HEIGHT, seed=0, **fields):
    samples, job = likely_case(np.random.default_rng(seed), width, height, count)
    flags = job.flags | JobFlag.LOAD_OFFSETS.value
    return samples, dataclasses.replace(
        job, **{"flags": flags, "age": (*range(count - 1, -1, -1), 0, 0, 0)[:4]} | fields
    )


def expected(samples, job):
    return process(samples, job, job.offset)[0].tobytes()


def send_set(overlay, samples, job, spoil=lambda readout: readout, during=lambda: None):
    """The last capture can be spoilt, and something can happen in its middle."""
    for plane in samples[:-1]:
        overlay.file_job(dataclasses.replace(job, flags=0))
        overlay.play([overlay.readout(plane)])
    overlay.file_job(job)
    readout = spoil(overlay.readout(samples[-1]))
    overlay.engine.feed(readout)
    overlay.engine.run((readout.start_s + readout.end_s) / 2)
    during()
    overlay.engine.run(readout.end_s + 1e-4)
