"""The parts of remote write's protobuf messages that are needed. Protobuf skips the rest."""

from functools import cache
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

# Each field's number and type. One that ends in [] is repeated.
_SCHEMA = {
    "Sample": {"value": (1, "double"), "timestamp": (2, "int64")},
    "Span": {"offset": (1, "sint32"), "length": (2, "uint32")},
    "Histogram": {
        "count_int": (1, "uint64"),
        "sum": (3, "double"),
        "schema": (4, "sint32"),
        "zero_threshold": (5, "double"),
        "zero_count_int": (6, "uint64"),
        "zero_count_float": (7, "double"),
        "negative_spans": (8, "Span[]"),
        "negative_deltas": (9, "sint64[]"),
        "negative_counts": (10, "double[]"),
        "positive_spans": (11, "Span[]"),
        "positive_deltas": (12, "sint64[]"),
        "positive_counts": (13, "double[]"),
        "reset_hint": (14, "int32"),
        "timestamp": (15, "int64"),
        "custom_values": (16, "double[]"),
    },
    "Metadata": {"type": (1, "int32"), "metric_family_name": (2, "string")},
    # Version 1.0
    "Label": {"name": (1, "string"), "value": (2, "string")},
    "TimeSeries": {"labels": (1, "Label[]"), "samples": (2, "Sample[]"), "histograms": (4, "Histogram[]")},
    "WriteRequest": {"timeseries": (1, "TimeSeries[]"), "metadata": (3, "Metadata[]")},
    # Version 2.0
    "TimeSeries2": {
        "labels_refs": (1, "uint32[]"),
        "samples": (2, "Sample[]"),
        "histograms": (3, "Histogram[]"),
        "metadata": (5, "Metadata"),
    },
    "Request": {"symbols": (4, "string[]"), "timeseries": (5, "TimeSeries2[]")},
}


@cache
def message_class(name: str) -> Any:
    return message_factory.GetMessageClass(_pool().FindMessageTypeByName(name))


@cache
def _pool() -> descriptor_pool.DescriptorPool:
    kinds = descriptor_pb2.FieldDescriptorProto
    file = descriptor_pb2.FileDescriptorProto(name="remote_write.proto", syntax="proto3")
    for name, fields in _SCHEMA.items():
        message = file.message_type.add(name=name)
        for field_name, (number, declared) in fields.items():
            label = kinds.LABEL_REPEATED if declared.endswith("[]") else kinds.LABEL_OPTIONAL
            field = message.field.add(name=field_name, number=number, label=label)
            if (kind := declared.removesuffix("[]")) in _SCHEMA:
                field.type_name = kind
            else:
                field.type = kinds.Type.Value(f"TYPE_{kind.upper()}")
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return pool
