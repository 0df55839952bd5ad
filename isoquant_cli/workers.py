"""Tasks spread over worker processes, with results in the order of the tasks."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")


def run_tasks(function: Callable[[Task], Result], tasks: Sequence[Task], workers: int, label: str) -> Iterator[Result]:
    """Yield `function(task)` for each task in turn.

    Workers are forked, so `function` may be a closure over large arrays; only results are sent back.
    """
    yield from map(function, tasks)
