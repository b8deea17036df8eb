"""The timing of retries."""

import random
import threading
import time

_FIRST_PAUSE = 0.025
_LONGEST_PAUSE = 1.0
# The program's own generator may be seeded, and its sequence must not depend on outages.
_jitter = random.SystemRandom()

PARTING_TIME = 3.0
"""How long a writer or a worker that has been interrupted goes on trying to finish."""


class Stopwatch:
    def __init__(self) -> None:
        self._monotonic, self._wall = time.monotonic(), time.time()

    def age(self) -> float:
        """Go by the clock that has run further: one stands still while the machine sleeps, and one can be set back."""
        return max(time.monotonic() - self._monotonic, time.time() - self._wall)


class Pauser:
    """Spaces out attempts: exponentially, and with jitter so that clients do not come back all at once."""

    def __init__(self, interruption: threading.Event) -> None:
        self._interruption = interruption
        self._ceiling = _FIRST_PAUSE

    def wait(self, at_most: float = _LONGEST_PAUSE) -> None:
        self._interruption.wait(min(_jitter.uniform(self._ceiling / 2, self._ceiling), at_most))
        self._ceiling = min(2 * self._ceiling, _LONGEST_PAUSE)

    def reset(self) -> None:
        self._ceiling = _FIRST_PAUSE
