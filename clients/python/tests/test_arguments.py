from datetime import datetime, timedelta, timezone
from decimal import Decimal

import numpy as np
import pytest

import monro
from monro._settings import resolve
from monro._times import time_column
from monro._values import check_name, table

GRID = np.arange(6).reshape(3, 2)


@pytest.mark.parametrize("given, values, width", [
    (1, [1], None),
    (np.float32(0.5), [0.5], None),
    (np.array(2.0), [2], None),
    (Decimal("1.5"), [1.5], None),
    ((True, np.int8(2), np.array(3)), [1, 2, 3], None),
    (iter(range(3)), [0, 1, 2], None),
    (np.arange(6, dtype=">f4")[::2], [0, 2, 4], None),
    (np.array([1, 2.5], dtype=object), [1, 2.5], None),
    (GRID, [0, 1, 2, 3, 4, 5], 2),
    (GRID.T, [0, 2, 4, 1, 3, 5], 3),
    (list(GRID), [0, 1, 2, 3, 4, 5], 2),
    (zip([1, 2], [3, 4]), [1, 3, 2, 4], 2),
])
def test_lists_and_arrays_read_alike(given: object, values: list, width: int | None) -> None:
    numbers, found = table(given)
    assert (list(numbers), found) == (values, width)


@pytest.mark.parametrize("given", [
    "12", b"12", None, [1, "2"], [1, None], [1, [2]], {1: 2}, {1, 2}, 10**400, 1j, np.array([1j]), np.array(["1"]),
    np.array([1], "datetime64[ns]"), np.ma.array([1, 2], mask=[False, True]),
], ids=lambda given: f"{given!r:.20}")
def test_what_is_no_number_is_refused(given: object) -> None:
    with pytest.raises(monro.InvalidValueError, match="real number"):
        table(given)


@pytest.mark.parametrize("given", [[[1, 2], [3]], [[1], [2, 3]], [[]], [[[1]]], np.zeros((2, 2, 2)), np.zeros((2, 0))])
def test_what_is_no_table_is_refused(given: object) -> None:
    with pytest.raises(monro.WrongWidthError):
        table(given)


@pytest.mark.parametrize("name", ["é" * 128, "\ud800", b"lab", None], ids=["long", "surrogate", "bytes", "none"])
def test_names_that_cannot_be_sent(name: str) -> None:
    with pytest.raises(monro.InvalidNameError):
        check_name(name)


def test_times_are_exact() -> None:
    aware = datetime(2026, 1, 1, 2, 0, 0, 999999, timezone(timedelta(hours=2)))
    midnight = 1767225600 * 10**9
    assert time_column([aware, np.datetime64("2026-01-01")], 2) == [midnight + 999999000, midnight]
    assert time_column(np.array(["2026-01-01T00:00:00.000000001"], "datetime64[ns]"), 1) == [midnight + 1]
    assert time_column([datetime.fromtimestamp(1767225600)], 1) == [midnight]


@pytest.mark.parametrize("times", [
    [1767225600], ["2026-01-01"], [datetime(2263, 1, 1)], [datetime.min], np.array(["NaT"], "datetime64[ns]"),
    np.array(["3000"], "datetime64[Y]"), datetime(2026, 1, 1),
])
def test_times_that_would_be_misread_are_refused(times: list) -> None:
    with pytest.raises(monro.InvalidRequestError):
        time_column(times, 1)


def test_variables_are_the_command_lines(monkeypatch: pytest.MonkeyPatch) -> None:
    default = resolve(None, None, None, None, None)
    assert (default.addresses, default.retry_limit, default.tls) == ((monro.DEFAULT_ADDRESS,), 600, None)
    for name, value in {"ADDR": "a:1, [::1]:2", "RETRY_LIMIT": "1m30.5s", "TLS": "1", "TOKEN": "secret\n"}.items():
        monkeypatch.setenv(f"MONRO_{name}", value)
    settings = resolve(None, None, None, None, None)
    assert (settings.addresses, settings.retry_limit) == (("a:1", "[::1]:2"), 90.5)
    assert (settings.tls, settings.token) == (monro.TLS(), "secret")
    assert "secret" not in repr(settings)
    given = resolve(["b:3"], "", False, timedelta(seconds=2), None)
    assert (given.addresses, given.retry_limit, given.tls, given.token) == (("b:3",), 2, None, "")


@pytest.mark.parametrize("arguments, cause", [
    ({"address": "http://localhost:1952"}, "is a URL"),
    ({"address": "localhost"}, "lacks a host or a port"),
    ({"address": []}, "lacks a host or a port"),
    ({"retry_limit": 3001}, "at most 3000"),
    ({"token": "admin abc"}, "without its role"),
    ({"address": "127.0.0.1:1,monro.invalid:1", "token": "abc"}, "in the clear, to monro.invalid"),
    ({"tls": "ca.pem"}, "monro.TLS"),
    ({"tls": monro.TLS(ca=__file__)}, "cannot load the authorities"),
    ({"tls": monro.TLS(cert=__file__)}, "needs both"),
    ({"tls": monro.TLS(cert=__file__, key=__file__)}, "cannot load the client certificate"),
])
def test_bad_settings_fail_before_any_connection(arguments: dict, cause: str) -> None:
    with pytest.raises(monro.SettingsError, match=cause):
        monro.Client(**arguments)


@pytest.mark.parametrize("variable", ["MONRO_RETRY_LIMIT", "MONRO_TLS", "MONRO_TOKEN_FILE"])
def test_a_bad_variable_is_named(monkeypatch: pytest.MonkeyPatch, variable: str) -> None:
    monkeypatch.setenv(variable, "60")
    with pytest.raises(monro.SettingsError, match=variable):
        monro.Client()
