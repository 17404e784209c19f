"""The flags that say where a long job runs, and in how much memory."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

_FLAGS: dict[str, tuple[Any, str, str]] = {
    "memory": (
        str,
        "SIZE",
        "Such as 300MB: keep cubes and gathers on disk, and go on from there if the job is killed. "
        "By default that is done only for a job that needs over 70 % of what is free.",
    ),
    "scratch": (Path, "DIR", "Keep them in this folder; by default, beside the output."),
    "workers": (int, "N", "Run on so many Dask processes on this machine."),
    "scheduler": (str, "ADDRESS", "Run on the Dask cluster at tcp://HOST:PORT."),
}


def with_resources(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flags in place of its argument `resources`, if it has that."""
    signature = inspect.signature(command)
    if "resources" not in signature.parameters:
        return command

    @functools.wraps(command)
    def run(**given: Any) -> None:
        resources = {name: given.pop(name) for name in _FLAGS}
        command(**given, resources=resources)

    own = [each for each in signature.parameters.values() if each.name != "resources"]
    return with_parameters(run, [*own, *map(_parameter, _FLAGS)])


def with_parameters(run: Any, parameters: list[inspect.Parameter]) -> Callable[..., None]:
    """A function as Typer should see it."""
    run.__signature__ = inspect.Signature(parameters)
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run


def _parameter(name: str) -> inspect.Parameter:
    kind, placeholder, meaning = _FLAGS[name]
    option = typer.Option(
        f"--{name}", help=meaning, metavar=placeholder, rich_help_panel="Large jobs"
    )
    annotation: Any = Annotated[kind | None, option]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )
