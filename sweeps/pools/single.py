"""One worker process and no Dask, for a shard of a job array. A crash then costs one case, not the shard."""

import os
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress

from flutterdb.database.entry import Entry
from flutterdb.model.errors import StoreError
from flutterdb.sweeps.job import CRASHED, Job, do
from flutterdb.sweeps.pools import Pool
from flutterdb.sweeps.worker import Worker


@contextmanager
def single_pool() -> Iterator[Pool]:
    worker: Worker | None = None

    def attempt(job: Job) -> "Future[Entry]":
        nonlocal worker
        if worker is None:
            worker = Worker()
            try:
                worker.call(os.getpid)
            except EOFError:
                raise StoreError("a worker process could not start") from None
        return caller.submit(worker.call, do, job)

    def results(jobs: Iterable[Job]) -> Generator[list[Entry], None, None]:
        nonlocal worker
        for job in jobs:
            entry = None
            for _ in range(2):
                future = attempt(job)
                while not wait([future], timeout=0.1).done:
                    yield []
                with suppress(EOFError):
                    entry = future.result()
                    break
                assert worker
                worker.kill()
                worker = None
                yield []
            yield [entry or job.failed(CRASHED)]

    with ThreadPoolExecutor(1) as caller:
        try:
            yield results
        finally:
            if worker:
                worker.kill()
