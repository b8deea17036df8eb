"""Workers that ask, measure and tell."""

import math
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ._estimators import EstimatorCalls
from ._retry import PARTING_TIME
from ._times import Duration, seconds
from ._trials import TrialCalls, tell_results
from ._values import Values, vector
from .errors import Error, InvalidRequestError, TrialExpiredError, TrialFailed
from .results import Estimate, Trial

_DEFAULT_LEASE = 60.0
# This lets two renewals in a row be late.
_RENEWALS_PER_LEASE = 3

Measure = Callable[[Trial], Values]
Progress = Callable[[Estimate], object]


class WorkCalls(EstimatorCalls, TrialCalls):
    def work(self, name: str, measure: Measure, *, budget: int | None = None, workers: int = 1,
             lease: Duration = _DEFAULT_LEASE, progress: Progress | None = None) -> Estimate:
        """Measure trials until the estimator has counted budget of them, earlier ones included; return its estimate.

        A trial fails, and the work goes on, if measure raises TrialFailed or returns NaN or an infinity. Any other
        exception gives its trial back, and is raised once the other workers have told theirs. Ctrl-C gives all back.

        The calling thread is the first worker. Leases are renewed for as long as a measurement takes, so lease is how
        long the trials of a process that has died stay open. progress is given the estimate before each ask.
        """
        if workers < 1:
            raise InvalidRequestError(f"the number of workers is {workers}; want 1 or more")
        goal = math.inf if budget is None else budget
        _Work(self, name, measure, goal, seconds(lease, "the lease") or _DEFAULT_LEASE, progress).run(workers)
        return self.estimate(name)


class _Work:
    def __init__(self, client: WorkCalls, name: str, measure: Measure, budget: float, lease: float,
                 progress: Progress | None) -> None:
        self._client, self._name, self._measure = client, name, measure
        self._budget, self._lease, self._progress = budget, lease, progress
        # Workers ask one at a time, so that together they keep to the budget.
        self._turn = threading.Condition()
        self._held: dict[str, Trial] = {}
        self._faults: list[BaseException] = []
        self._over = threading.Event()

    def run(self, workers: int) -> None:
        others = [threading.Thread(target=self._serve, args=(BaseException,), name="monro worker", daemon=True)
                  for _ in range(workers - 1)]
        try:
            for thread in [threading.Thread(target=self._renew, name="monro leases", daemon=True), *others]:
                thread.start()
            self._serve(Exception)
            for thread in others:
                thread.join()
        finally:
            self._over.set()
            self._give_back(list(self._held))
            if self._turn.acquire(timeout=PARTING_TIME):  # a worker may be retrying an ask
                self._turn.notify_all()
                self._turn.release()
        if self._faults:
            raise self._faults[0]

    def _serve(self, caught: type[BaseException]) -> None:
        trial = None
        try:
            while trial := self._next():
                result = self._result(trial)
                with suppress(TrialExpiredError):
                    tell_results(self._client._connection, self._name, [result])
                self._let_go(trial)
        except caught as fault:
            self._faults.append(fault)
            self._give_back([trial.id] if trial and trial.id in self._held else [])
            self._let_go(trial)

    def _next(self) -> Trial | None:
        """Ask, if the budget allows. Only this process's open trials are set against it, not those of a dead one."""
        with self._turn:
            while not self._faults and not self._over.is_set():
                estimate = self._client.estimate(self._name)
                if estimate.count + len(self._held) < self._budget:
                    if self._progress:
                        self._progress(estimate)
                    trial = self._client.ask(self._name, lease=self._lease)
                    self._held[trial.id] = trial
                    return trial
                if not self._held:
                    break
                self._turn.wait()
        return None

    def _result(self, trial: Trial) -> dict[str, Any]:
        with suppress(TrialFailed):
            values = vector(self._measure(trial))
            if all(map(math.isfinite, values)):
                return {"id": trial.id, "values": values}
        return {"id": trial.id, "failed": True}

    def _let_go(self, trial: Trial | None) -> None:
        with self._turn:
            if trial:
                self._held.pop(trial.id, None)
            self._turn.notify_all()

    def _give_back(self, ids: list[str]) -> None:
        if ids:
            with suppress(Error):  # their leases will run out
                results = [{"id": id, "abandoned": True} for id in ids]
                tell_results(self._client._connection, self._name, results, PARTING_TIME)

    def _renew(self) -> None:
        while not self._over.wait(self._lease / _RENEWALS_PER_LEASE):
            with suppress(Error):  # telling the result meets whatever is wrong
                self._client.renew(*self._held.copy().values())
