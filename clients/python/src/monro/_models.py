"""The client's calls for filters and regressions."""

from collections.abc import Sequence

from . import _decode
from ._connection import Connection
from ._estimators import PAGE_SIZE
from ._sequencer import SequencerPool
from ._values import Rows, Values, table, vector
from .errors import WrongWidthError
from .results import Estimator, Filtered, Prediction


class ModelCalls:
    _connection: Connection
    _sequencers: SequencerPool

    def filter(self, name: str, inputs: Rows, targets: Values) -> Filtered:
        """Count samples for an adaptive filter, and return its output and error for each.

        With several channels, inputs has a row per sample, or is interleaved. One bad sample refuses them all.
        """
        (numbers, channels), wanted = table(inputs), vector(targets)
        if channels and len(numbers) != channels * len(wanted):
            raise WrongWidthError(f"there are {len(numbers) // channels} rows of inputs for {len(wanted)} targets; "
                                  "want a row for each sample, and a column for each channel")
        response = self._sequencers.call_once("Filter", name=name, inputs=numbers, targets=wanted)
        return Filtered(tuple(response.outputs), tuple(response.errors))

    def freeze(self, name: str) -> Estimator:
        """Hold a filter's weights still. It goes on filtering and counting."""
        return _decode.estimator(self._connection.call("FreezeEstimator", name=name))

    def resume(self, name: str) -> Estimator:
        """Let a frozen filter adapt again."""
        return _decode.estimator(self._connection.call("ResumeEstimator", name=name))

    def predict(self, name: str, features: Rows) -> Sequence[Prediction]:
        """Return what a regression expects of any number of rows, or of up to 1000 that lie end to end."""
        numbers, width = table(features)
        step = PAGE_SIZE * width if width else max(len(numbers), 1)
        predictions: list[Prediction] = []
        for start in range(0, len(numbers), step):
            some = numbers[start:start + step]
            answers = self._connection.call("Predict", name=name, features=some).predictions
            if width and len(answers) * width != len(some):
                raise WrongWidthError(f"a row has {width} values; {name!r} has {len(some) // len(answers)} features")
            predictions += map(_decode.prediction, answers)
        return predictions
