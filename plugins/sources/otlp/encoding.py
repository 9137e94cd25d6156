"""OTLP/HTTP's two encodings. A request is answered in its own."""

from typing import Any

from google.protobuf import json_format
from google.protobuf.message import DecodeError, Message
from google.rpc.code_pb2 import INVALID_ARGUMENT
from google.rpc.status_pb2 import Status
from opentelemetry.proto.collector.metrics.v1.metrics_service_pb2 import (
    ExportMetricsServiceRequest,
    ExportMetricsServiceResponse,
)

import segd

_PROTOBUF, _JSON = "application/x-protobuf", "application/json"


class Encoding:
    def __init__(self, post: segd.Post) -> None:
        self._body = post.body
        self._type = post.headers.get("content-type", _PROTOBUF).partition(";")[0].strip().lower()
        if self._type not in (_PROTOBUF, _JSON):
            raise segd.Refused("media_type", f"the content type must be {_PROTOBUF} or {_JSON}")

    def read(self) -> Any:
        request = ExportMetricsServiceRequest()
        try:
            if self._type == _JSON:
                json_format.Parse(self._body.decode("utf-8-sig"), request, ignore_unknown_fields=True)
            else:
                request.ParseFromString(self._body)
        except (DecodeError, json_format.ParseError, UnicodeDecodeError) as error:
            raise segd.InputError(f"the body is no ExportMetricsServiceRequest: {str(error)[:200]}") from None
        return request

    def success(self, rejected: int, why: str) -> segd.Reply:
        """Points that are left out do not fail a request, since the rest must not be sent again."""
        response = ExportMetricsServiceResponse()
        if rejected:
            response.partial_success.rejected_data_points = rejected
            response.partial_success.error_message = why
        return self._reply(200, response)

    def failure(self, why: str) -> segd.Reply:
        return self._reply(400, Status(code=INVALID_ARGUMENT, message=why))

    def _reply(self, status: int, message: Message) -> segd.Reply:
        as_json = self._type == _JSON
        body = json_format.MessageToJson(message).encode() if as_json else message.SerializeToString()
        return segd.Reply(status, body, {"content-type": self._type})
