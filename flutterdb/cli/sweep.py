"""The commands that fill a database: `plan`, `run`, `collect` and `status`."""

import shlex
import warnings
from pathlib import Path
from typing import Annotated

import typer

from flutterdb.model.errors import InputError

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="The study file.")]
Database = Annotated[Path, typer.Argument(metavar="DB", help="The database.")]
RetryFailed = Annotated[bool, typer.Option("--retry-failed", help="Try failed cases again.")]


def plan(
    study_file: StudyFile,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="DB", help="The database to compare with.")
    ] = None,
    retry_failed: RetryFailed = False,
    sbatch: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the scripts of a SLURM job array here.")
    ] = None,
    shards: Annotated[
        int | None,
        typer.Option(min=1, max=100_000, metavar="N", help="The array's size. [default: from the work]"),
    ] = None,
) -> None:
    """Say what a study needs, without solving anything."""
    from flutterdb.sweeps.forecast import forecast
    from flutterdb.sweeps.sbatch import default_shards, write_scripts
    from flutterdb.sweeps.study import read_study

    if shards and not sbatch:
        raise InputError("--shards goes with --sbatch DIR")
    if sbatch and not output:
        raise InputError("--sbatch needs -o DB, the database that the jobs will write")
    study = read_study(study_file)
    expected = forecast(study, output, retry_failed)
    lines = list(expected.lines())
    if sbatch and output:
        shards = shards or default_shards(study, expected.seconds)
        submit = write_scripts(study, output, sbatch, shards, retry_failed)
        lines.append(f"Submit the array of {shards} and its collect job with: sh {shlex.quote(str(submit))}")
    print("\n".join(lines))


def run(
    study_file: StudyFile,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DB", help="The database to make or grow.")
    ],
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Local workers. [default: one for each core]")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use a Dask scheduler that is running.")
    ] = None,
    slurm: Annotated[
        bool, typer.Option("--slurm", help="Start workers as the study's [slurm] says.")
    ] = False,
    shard: Annotated[
        str | None, typer.Option(metavar="I/N", help="Do part I of N, from 0, without Dask; then collect.")
    ] = None,
    max_time: Annotated[
        str | None,
        typer.Option(metavar="T", help="Stop cleanly after 90 (seconds), 45m, 1:30:00."),
    ] = None,
    retry_failed: RetryFailed = False,
) -> None:
    """Compute what a database lacks of a study."""
    from flutterdb.sweeps.stop import Stop

    with Stop(max_time) as stop:  # first, since the imports take a while
        from flutterdb.sweeps.driver import run_study
        from flutterdb.sweeps.pools.choice import Where, parse_shard
        from flutterdb.sweeps.progress import say
        from flutterdb.sweeps.study import read_study

        where = Where(workers, scheduler, slurm=slurm, shard=None if shard is None else parse_shard(shard))
        outcome = run_study(read_study(study_file), output, where, stop, retry_failed)
    print("\n".join([*outcome.summary.lines(), *outcome.notes]))
    for message in outcome.warnings:
        warnings.warn(message, stacklevel=1)
    if shard:
        say(f"When the shards have ended, publish them with: flutterdb collect {shlex.quote(str(output))}")
    raise typer.Exit(outcome.exit_status)


def collect(database: Database) -> None:
    """Publish the results that shards or a killed run have saved."""
    from flutterdb.database import writer
    from flutterdb.database.folder import Folder
    from flutterdb.database.reader import retrying
    from flutterdb.database.snapshot import Snapshot
    from flutterdb.sweeps.summary import counted, summarise

    folder = Folder(database)
    writer.verify(folder)
    records = writer.collect(folder)
    summary = retrying(lambda: summarise(Snapshot(folder)))
    print("\n".join([f"Collected {counted(records, 'run')}", *summary.lines()]))
    raise typer.Exit(summary.exit_status)


def status(database: Database) -> None:
    """Say what a database holds, and check it for damage."""
    from flutterdb.sweeps.status import describe

    print("\n".join(describe(database)))
