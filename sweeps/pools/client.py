"""Jobs on any Dask cluster. Only a few for each worker are submitted at once, whatever the study's size."""

import logging
import time
import uuid
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from typing import Any

from distributed import Client, Future, KilledWorker, as_completed

from flutterdb.database.entry import Entry
from flutterdb.model.errors import Error, InputError, StoreError
from flutterdb.sweeps.job import CRASHED, Job, do
from flutterdb.sweeps.pools import Pool

SCHEDULER_CONFIG = {
    "distributed.scheduler.worker-saturation": 1.0,  # a worker that dies takes no waiting job with it
    "distributed.scheduler.http.routes": [],
    "distributed.worker.profile.enabled": False,  # the scheduler's profiler too
}
QUIET_HTTP: dict[str, Any] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}

# Dask gives each of these a level of its own.
_LOGGERS = ("distributed", "distributed.client", "distributed.gc", "dask_jobqueue", "tornado.application")
_JOBS_PER_THREAD = 4
Task = Callable[[Job], Entry]


def results(
    client: Client, tend: Callable[[], None], jobs: Iterable[Job], task: Task = do
) -> Generator[list[Entry], None, None]:
    """`tend` is called about once a second, and may raise if the cluster is beyond hope.

    Dask blames a worker's death on every job that it held. So a blamed job is tried again at the end, with
    no other running, and fails only if it is blamed again.
    """
    suspects: list[Job] = []
    yield from _stream(client, tend, iter(jobs), task, suspects)
    for job in suspects:
        guilty: list[Job] = []
        yield from _stream(client, tend, iter([job]), task, guilty)
        yield [job.failed(CRASHED) for job in guilty]


def _stream(
    client: Client, tend: Callable[[], None], jobs: Iterator[Job], task: Task, blamed: list[Job]
) -> Generator[list[Entry], None, None]:
    running: dict[Future[Entry], Job] = {}
    finished = as_completed(loop=client.loop, with_results=True, raise_errors=False)
    window, tended = 0, -1.0
    try:
        while True:
            if time.monotonic() > tended + 1:
                tend()
                window, tended = _JOBS_PER_THREAD * max(_threads(client), 2), time.monotonic()
            if batch := list(islice(jobs, max(window - len(running), 0))):
                futures = client.map(task, batch, key=[f"flutterdb-{uuid.uuid4().hex}" for _ in batch])
                running.update(zip(futures, batch, strict=True))
                finished.update(futures)
            if not running:
                return
            time.sleep(0.02)
            entries, errors = [], []
            for future, outcome in finished.next_batch(block=False):
                job = running.pop(future)
                error = outcome[1] if isinstance(outcome, tuple) else outcome
                if isinstance(outcome, Entry):
                    entries.append(outcome)
                elif isinstance(error, KilledWorker):
                    blamed.append(job)
                else:
                    errors.append(error)
            yield entries
            for error in errors:
                raise error if isinstance(error, Error) else _failure(error)
    except (OSError, RuntimeError) as error:
        raise _failure(error) from None
    finally:
        for future in running:
            future.release()


def _threads(client: Client) -> int:
    if client.status != "running" or client.scheduler is None:
        raise StoreError("the Dask scheduler has gone. What was done is kept; run again to resume")
    return sum(client.nthreads().values())


def _failure(error: BaseException) -> StoreError:
    cause = " ".join(str(error.__cause__ or error).split())[:300]
    return StoreError(
        f"the Dask cluster failed: {type(error).__name__}: {cause} "
        "(its scheduler and workers need the same flutterdb installed). What was done is kept"
    )


@contextmanager
def quiet_dask() -> Iterator[None]:
    """Dask logs tracebacks for events that are routine here, such as a worker's death."""
    loggers = [logging.getLogger(name) for name in _LOGGERS]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)


@contextmanager
def client_pool(client: Client) -> Iterator[Pool]:
    """The user's own client, which is left open."""
    yield partial(results, client, lambda: None)


@contextmanager
def scheduler_pool(address: str) -> Iterator[Pool]:
    """A scheduler by its address, or by the JSON file that `dask scheduler --scheduler-file` writes."""
    with quiet_dask():
        try:
            where = {"scheduler_file" if address.endswith(".json") else "address": address}
            client = Client(**where, set_as_default=False)
        except (ValueError, TypeError, KeyError) as error:
            raise InputError(f"{address}: not the address of a Dask scheduler: {error}") from None
        except (OSError, RuntimeError) as error:
            raise StoreError(f"cannot reach the Dask scheduler at {address}: {error}") from None
        try:
            yield partial(results, client, lambda: None)
        finally:
            with suppress(OSError):
                client.close(timeout=2)
