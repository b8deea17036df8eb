"""The API's messages, built from its descriptors.

There is no generated Python, so nothing ties the package to one release of protobuf. The pool is private, so the
messages cannot clash with a program's own copy of monro's or Google's.
"""

from functools import cache
from importlib import resources
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory, text_format

Message = Any

# The parts of google.rpc.Status and ErrorInfo that the client reads. They spare it two dependencies.
_STATUS_FILE = """
    name: "monro/status.proto" package: "monro.status" syntax: "proto3"
    message_type {
        name: "Status"
        field { name: "details" number: 3 label: LABEL_REPEATED type: TYPE_MESSAGE type_name: ".monro.status.Detail" }
    }
    message_type {
        name: "Detail"
        field { name: "type_url" number: 1 label: LABEL_OPTIONAL type: TYPE_STRING }
        field { name: "value" number: 2 label: LABEL_OPTIONAL type: TYPE_BYTES }
    }
    message_type {
        name: "ErrorInfo"
        field { name: "reason" number: 1 label: LABEL_OPTIONAL type: TYPE_STRING }
        field { name: "domain" number: 2 label: LABEL_OPTIONAL type: TYPE_STRING }
    }
"""


def _load() -> Any:
    pool: Any = descriptor_pool.DescriptorPool()
    api = descriptor_pb2.FileDescriptorSet.FromString(resources.files("monro").joinpath("api.binpb").read_bytes())
    for file in [*api.file, text_format.Parse(_STATUS_FILE, descriptor_pb2.FileDescriptorProto())]:
        pool.AddSerializedFile(file.SerializeToString())
    return pool


_POOL = _load()
_METHODS = {method.name: method for service in ("EstimatorService", "SourceService")
            for method in _POOL.FindServiceByName(f"monro.v1.{service}").methods}
# GetMessageClass came with protobuf 4.22, and GetPrototype has since been removed.
_class_of: Any = getattr(message_factory, "GetMessageClass", None) or message_factory.MessageFactory(_POOL).GetPrototype


@cache
def message_class(full_name: str) -> Any:
    return _class_of(_POOL.FindMessageTypeByName(full_name))


class Method:
    """One RPC of the API."""

    def __init__(self, name: str) -> None:
        descriptor = _METHODS[name]
        self.path = f"/{descriptor.containing_service.full_name}/{name}"
        self.request = message_class(descriptor.input_type.full_name)
        self.response = message_class(descriptor.output_type.full_name)


def enum_name(enum: str, number: int, prefix: str) -> str:
    """Name an enum's value without its prefix. One that is newer than this client is UNSPECIFIED."""
    values = _POOL.FindEnumTypeByName(f"monro.v1.{enum}").values_by_number
    return str(values[number if number in values else 0].name).removeprefix(prefix)


def reason_name(number: int) -> str:
    return enum_name("ErrorReason", number, "ERROR_REASON_")
