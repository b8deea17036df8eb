"""What a release has exported stays. To promise a new name, run this with UPDATE_CONTRACT=1."""

import dataclasses
import inspect
import os
from pathlib import Path

import monro

PROMISED = Path(__file__).with_name("exported.txt")


def describe(path, thing):
    yield path
    if inspect.isfunction(thing):
        for place, parameter in enumerate(inspect.signature(thing).parameters.values()):
            how = "by keyword" if parameter.kind == parameter.KEYWORD_ONLY else f"at {place}"
            yield f"{path}({parameter.name} {how}{', required' if parameter.default is parameter.empty else ''})"
    elif inspect.isclass(thing):
        if dataclasses.is_dataclass(thing):
            yield from (f"{path}.{field.name}" for field in dataclasses.fields(thing))
        for base in (base for base in thing.__mro__ if base.__module__.startswith("monro")):
            for name, member in vars(base).items():
                if not name.startswith("_") or name == "__init__" and thing in (monro.Client, monro.TLS):
                    yield from describe(f"{path}.{name}", member)


def test_the_exported_names():
    offered = {line for name in monro.__all__ for line in describe(name, getattr(monro, name))}
    promised = set(PROMISED.read_text().splitlines())
    assert promised - offered == set()
    if os.environ.get("UPDATE_CONTRACT"):
        PROMISED.write_text("".join(f"{line}\n" for line in sorted(offered)))
    else:
        assert offered - promised == set()
