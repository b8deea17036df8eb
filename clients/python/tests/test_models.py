import numpy as np
import pytest

import monro


def test_filter_matches_the_recursion(client: monro.Client) -> None:
    inputs = np.random.default_rng(1).normal(size=(200, 2))
    targets = inputs @ [0.5, -2]
    weights, outputs = np.zeros(2), []
    for x, target in zip(inputs, targets):
        outputs.append(weights @ x)
        weights = weights + 0.1 * (target - outputs[-1]) * x

    client.create("f", {"filter": {"taps": 1, "channels": 2, "lms": {"step": 0.1}}})
    first = client.filter("f", inputs[:100], targets[:100])
    second = client.filter("f", inputs[100:].ravel().tolist(), targets[100:].tolist())
    assert first.outputs + second.outputs == pytest.approx(outputs)
    assert first.errors + second.errors == pytest.approx(targets - outputs)
    with pytest.raises(monro.WrongWidthError, match="a row for each sample"):
        client.filter("f", inputs.T, targets)
    with pytest.raises(monro.NotFiniteError):
        client.filter("f", [1, np.nan], [1])

    assert client.freeze("f").frozen
    assert client.filter("f", [[1, 0]] * 2, [9, 9]).outputs == pytest.approx([weights[0]] * 2)
    assert not client.resume("f").frozen


def test_predict_matches_least_squares(client: monro.Client) -> None:
    random = np.random.default_rng(2)
    features = random.normal(size=(1500, 2))
    targets = 1 + features @ [2, -3] + random.normal(size=1500)
    design = np.column_stack([np.ones(1500), features])
    fitted = design @ np.linalg.lstsq(design, targets, rcond=None)[0]

    client.create("r", {"regression": {"features": ["a", "b"]}})
    assert client.predict("r", [0, 0]) == [monro.Prediction(None, None, None, None, None)]
    client.observe("r", np.column_stack([features, targets]))
    predictions = client.predict("r", features)
    assert [prediction.value for prediction in predictions] == pytest.approx(fitted)
    assert all(p.target_lower < p.lower < p.value < p.upper < p.target_upper for p in predictions)
    with pytest.raises(monro.WrongWidthError, match="2 features"):
        client.predict("r", np.zeros((2, 3)))
    with pytest.raises(monro.WrongKindError):
        client.filter("r", [1], [1])
