"""Progress, notes and errors on the terminal."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import cache, partial
from pathlib import Path
from typing import Any

import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from napari_ism.errors import InputError
from napari_ism.formats.systems import one_system
from napari_ism.notes import Note, collect_notes, hearing, merge_notes
from napari_ism.running.jobs import job, writing_to

Resources = dict[str, Any]  # the other arguments of `job`


@contextmanager
def terminal_job(
    threads: int | None = None, resources: Resources | None = None, output: Path | None = None
) -> Iterator[list[Note]]:
    """Show a progress bar, then the notes that it yields, and any error without a traceback."""
    failure = None
    with collect_notes() as notes:
        try:
            with (
                _progress_bar(),
                writing_to(output) if output else nullcontext(),
                job(threads=threads, **(resources or {})),
                one_system(),
            ):
                yield notes
        except InputError as error:
            failure = str(error)
        except MemoryError:
            failure = (
                "The job ran out of memory. Give it a smaller budget (--memory), or less data."
            )
    for note in merge_notes(notes):
        print(f"{'warning' if note.is_warning else 'note'}: {note}", file=sys.stderr)
    if failure is not None:
        print(f"error: {failure}", file=sys.stderr)
        raise typer.Exit(1)


@contextmanager
def _progress_bar() -> Iterator[None]:
    console = Console(stderr=True)
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
    )
    bar = Progress(*columns, console=console, transient=True, disable=not console.is_terminal)
    # Above one, so that the end of a stage does not stop the clock.
    task = bar.add_task("Starting", total=1 + 1e-9)
    with (  # The cache has each announcement made once.
        bar,
        job(progress=lambda stage, done: bar.update(task, description=stage, completed=done)),
        hearing(cache(partial(console.print, markup=False, highlight=False, soft_wrap=True))),
    ):
        yield
