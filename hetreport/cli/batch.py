"""The batch command. It imports what it needs when it runs, so that --help is quick."""

import glob
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hetreport.cli import console
from hetreport.cli.flags import as_typed, job_flags
from hetreport.errors import InputError, check_count, listing
from hetreport.run.job import gate_title

if TYPE_CHECKING:
    from hetreport.batch.running import Batch
    from hetreport.batch.summary import BatchSummary

_MOST_WORKERS = 1_024
_MOST_SHOWN = 20


def _option(text: str, metavar: str, *flags: str) -> Any:
    return typer.Option(*flags, help=text, metavar=metavar, rich_help_panel="Batch")


@job_flags()
def batch(
    data: Annotated[list[str] | None, typer.Argument(help="The data files.")] = None,
    group_by: Annotated[
        list[str] | None, _option("One report for each group of these columns.", "A,B")
    ] = None,
    parameters: Annotated[
        Path | None, _option("A table of settings, with one report for each row.", "PATH")
    ] = None,
    jobs: Annotated[
        int | None,
        _option(
            "How many run at once; by default one for each core or worker.", "N", "--jobs", "-j"
        ),
    ] = None,
    scheduler: Annotated[
        str | None, _option("Run on the Dask cluster with this scheduler.", "ADDRESS")
    ] = None,
    *,
    values: dict[str, Any],
) -> None:
    """Write one report for each file, group or row of parameters."""
    from hetreport.batch.cluster import cluster
    from hetreport.batch.local import processes
    from hetreport.batch.planning import plan
    from hetreport.batch.running import Batch

    if jobs is not None:
        check_count("--jobs", jobs, 1, _MOST_WORKERS)
    if scheduler is not None and not scheduler.strip():
        raise InputError("--scheduler needs an address, such as tcp://127.0.0.1:8786.")
    planned = plan(_expanded(data or []), values, group_by=group_by or [], parameters=parameters)
    work = Batch(planned, as_typed())
    with console.counter("Reports", len(work.pending)) as advance:
        summary = work.run(cluster(scheduler, jobs) if scheduler else processes(jobs), advance)
    _tell(work, summary)
    raise typer.Exit(summary.exit_status)


def _expanded(patterns: list[str]) -> list[str]:
    """The files that each name stands for, since Windows' shells leave wildcards to the program."""
    files = []
    for pattern in patterns:
        path = os.path.expanduser(pattern)  # noqa: PTH111  (Path's can raise)
        matches = [] if os.path.lexists(path) else glob.glob(path, recursive=True)  # noqa: PTH207
        files += sorted(matches) or [pattern]
    return files


def _tell(work: "Batch", summary: "BatchSummary") -> None:
    from hetreport.data.tables.notes import counted

    done = summary.having("done")
    failed = summary.having("failed")
    console.say(
        f"{counted(len(summary.jobs), 'job')}: {len(done) - work.unchanged:,} written, "
        f"{work.unchanged:,} unchanged, {len(failed):,} failed."
    )
    tested = [job for job in summary.jobs if job.pvalue is not None]
    if tested:
        console.say(
            f"Heteroskedastic: {sum(bool(job.heteroskedastic) for job in tested):,} taken one by "
            f"one, {len(summary.significant('bh')):,} after Benjamini-Hochberg, "
            f"{len(summary.significant('holm')):,} after Holm."
        )
    console.say_written(work.paths)
    for note in summary.notes:
        console.complain("Warning", note)
    for trace in work.traces[:_MOST_SHOWN]:
        console.complain("Please report this fault", f"\n{trace}")
    by_reason: dict[str | None, list[str]] = {}
    for job in failed:
        by_reason.setdefault(job.reason, []).append(job.name)
    for reason, jobs in list(by_reason.items())[:_MOST_SHOWN]:
        console.complain("Error", f"{listing(jobs, 5)}: {reason}")
    if len(by_reason) > _MOST_SHOWN:
        console.complain("Error", "The index lists the other failed jobs.")
    for gate in dict.fromkeys(gate for job in summary.jobs for gate in job.failed_gates):
        names = (job.name for job in summary.jobs if gate in job.failed_gates)
        console.complain("Failed", f"{gate_title(gate)} is found in {listing(names)}.")
