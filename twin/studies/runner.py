"""The one way to run many cases: side by side, each only once, and kept as soon as it ends."""

from collections.abc import Callable, Collection, Iterator, Mapping
from concurrent.futures import Executor, Future, as_completed
from contextlib import contextmanager
from pathlib import Path

from twin.studies.case import Case, Failure, Outcome, run_case
from twin.studies.executors import open_executor
from twin.studies.store import OutcomeStore

Result = Outcome | Failure


class Runner:
    """A failed case is not stored, so the next study tries it again. `tell` gets a line for each case that ends."""

    def __init__(self, executor: Executor, width: int, store: OutcomeStore, tell: Callable[[str], None]) -> None:
        self.width = width  # cases that run at once
        self.tell = tell
        self.simulated = 0
        self.reused = 0  # from an earlier study in the same folder
        self._executor = executor
        self._store = store
        self._results: dict[str, Result] = {}

    def run(self, cases: Mapping[str, Case]) -> dict[str, Result]:
        """The results by the cases' labels, in their order."""
        keys = {label: case.key() for label, case in cases.items()}
        due = {key: label for label, key in reversed(keys.items()) if not self._is_known(key)}
        if due:
            self._store.prepare()
        if due and len(cases) > 1:
            self.tell(f"Simulating {len(due)} of {len(cases)} cases, {min(self.width, len(due))} at a time.")
        futures = {self._executor.submit(run_case, cases[due[key]], key): key for key in reversed(due)}
        for count, future in enumerate(as_completed(futures), 1):
            key = futures[future]
            self.tell_of(f"[{count}/{len(due)}] {due[key]}" if len(cases) > 1 else due[key], self._keep(key, future))
        return {label: self._results[key] for label, key in keys.items()}

    def tell_of(self, label: str, result: Result) -> None:
        self.tell(f"{label}: failed. {result.reason}" if isinstance(result, Failure) else f"{label}: done")

    def _is_known(self, key: str) -> bool:
        if key not in self._results and (stored := self._store.get(key)):
            self._results[key] = stored
            self.reused += 1
        return key in self._results

    def _keep(self, key: str, future: Future[Outcome]) -> Result:
        try:
            outcome = future.result()
        except Exception as error:  # it may be anybody's controller, or a worker's death
            self._results[key] = Failure.of(error)
        else:
            self._store.put(key, outcome)
            self._results[key] = outcome
            self.simulated += 1
        return self._results[key]


@contextmanager
def open_runner(
    folder: Path,
    workers: int | None = None,
    scheduler: str | None = None,
    tell: Callable[[str], None] = lambda line: None,
) -> Iterator[Runner]:
    with open_executor(workers, scheduler) as (executor, width):
        yield Runner(executor, width, OutcomeStore(folder), tell)


def require_any(results: Collection[Result]) -> None:
    """A study survives failed cases, but not that all fail."""
    failures = [result for result in results if isinstance(result, Failure)]
    if len(failures) == len(results):
        raise failures[0].error()
