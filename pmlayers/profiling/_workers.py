"""Spread tasks over whichever joblib backend is active, and show how far they have got."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import TypeVar

import joblib
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

T = TypeVar("T")


def in_parallel(tasks: Iterable[Callable[[], T]], n_jobs: int | None) -> Iterator[T]:
    """The results in order, each as soon as it is ready if the backend can do that."""
    streams = joblib.parallel.get_active_backend()[0].supports_return_generator
    parallel = joblib.Parallel(
        n_jobs, return_as="generator" if streams else "list", max_nbytes=None
    )
    return iter(parallel(joblib.delayed(task)() for task in tasks))


@contextmanager
def progress_bar(title: str, total: int, shown: bool) -> Iterator[Callable[..., None]]:
    """A function that takes `advance=` or `completed=`."""
    columns = TextColumn(title), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    progress = Progress(*columns, disable=not shown)
    progress.start()
    try:
        yield partial(progress.update, progress.add_task("", total=total))
    finally:
        if shown:  # Some versions of rich print a blank line even for a hidden bar.
            progress.stop()
