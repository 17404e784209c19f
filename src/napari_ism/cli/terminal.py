"""Progress, notes and errors on the terminal."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

import typer
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from napari_ism.errors import InputError
from napari_ism.formats.systems import one_system
from napari_ism.notes import Note, collect_notes, merge_notes
from napari_ism.running.chunks import job


@contextmanager
def terminal_job(threads: int | None = None) -> Iterator[list[Note]]:
    """Show a progress bar, then the notes that it yields, and any error without a traceback."""
    failure = None
    with collect_notes() as notes:
        try:
            with _progress_bar(), job(threads=threads), one_system():
                yield notes
        except InputError as error:
            failure = str(error)
        except MemoryError:
            failure = "The job ran out of memory. Use a coarser spacing or less data."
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
    with bar, job(progress=lambda stage, done: bar.update(task, description=stage, completed=done)):
        yield
