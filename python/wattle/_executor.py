"""Shares a job's runs out to the workers of an executor.

A run depends only on the seed and its number, and workers send back whole counts. So the result has the same digits.
"""

import json
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from typing import Any, TypeVar

from ._calls import Listener
from ._messages import error

# Each task carries the model, so there should not be too many.
MAX_TASKS = 256
# On some systems a longer wait would hold up Ctrl-C.
POLL_SECONDS = 0.1

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def checked(executor: Any) -> Executor:
    """The executor itself, or that of a Dask client."""
    found = executor.get_executor() if hasattr(executor, "get_executor") else executor
    if not isinstance(found, Executor):
        raise error("`executor` takes a concurrent.futures.Executor, or a Dask client")
    return found


def gather(
    executor: Executor,
    work: Callable[[Item], Outcome],
    items: Sequence[Item],
    on_done: Callable[[Item], None] | None = None,
) -> list[Outcome]:
    """Does `work` on each item. The first failure, or Ctrl-C, cancels all tasks that have not begun."""
    tasks: dict[Future[Outcome], Item] = {}
    try:
        for item in items:
            tasks[executor.submit(work, item)] = item
        pending = set(tasks)
        while pending:
            done, pending = wait(pending, timeout=POLL_SECONDS, return_when=FIRST_COMPLETED)
            for task in done:
                task.result()
                if on_done:
                    on_done(tasks[task])
        return [task.result() for task in tasks]
    finally:
        for task in tasks:
            task.cancel()


class Counter:
    """Counts the failures in batches of runs, by calling `work` on the executor with some batches in JSON."""

    def __init__(self, executor: Executor, work: Callable[[str], str], listener: Listener | None) -> None:
        self.executor = executor
        self.work = work
        self.listener = listener
        self.done = 0
        self.planned = 0

    def __call__(self, batches_json: str) -> str:
        batches = json.loads(batches_json)
        size = -(-len(batches) // MAX_TASKS)
        groups = [json.dumps(batches[start : start + size]) for start in range(0, len(batches), size)]

        self.planned += runs_in(batches_json)
        replies = gather(self.executor, self.work, groups, self.advance)
        return json.dumps([failures for reply in replies for failures in json.loads(reply)])

    def advance(self, batches_json: str) -> None:
        self.done += runs_in(batches_json)
        if self.listener:
            self.listener(self.done, self.planned)


def runs_in(batches_json: str) -> int:
    return sum(batch["runs"]["end"] - batch["runs"]["start"] for batch in json.loads(batches_json))
