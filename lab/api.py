"""A client for weftd's HTTP API."""

import base64
import http.client
import json
import socket
import ssl
from collections.abc import Mapping
from contextlib import closing
from dataclasses import dataclass
from typing import Any

from lab.sandbox import Node
from lab.waiting import LabError

PASSWORD = "lab"


@dataclass(frozen=True)
class Reply:
    status: int
    headers: http.client.HTTPMessage
    text: str

    @property
    def json(self) -> Any:
        return json.loads(self.text) if self.text else None


class Api:
    def __init__(self, node: Node, address: str = "127.0.0.1", port: int = 8181) -> None:
        self._node = node
        self._endpoint = (address, port)
        self.tls: ssl.SSLContext | None = None

    def request(self, method: str, path: str, body: object = None, password: str | None = PASSWORD,
                headers: Mapping[str, str] | None = None) -> Reply:
        """Any status is returned. A body of bytes is sent as it is, any other as JSON."""
        fields = {"Content-Type": "application/json"}
        if password is not None:
            fields["Authorization"] = "Basic " + base64.b64encode(f"admin:{password}".encode()).decode()
        payload = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()
        with closing(http.client.HTTPConnection(*self._endpoint)) as connection:
            connection.sock = self._node.socket(socket.AF_INET, socket.SOCK_STREAM)
            connection.sock.connect(self._endpoint)
            if self.tls:
                connection.sock = self.tls.wrap_socket(connection.sock, server_hostname=self._endpoint[0])
            connection.request(method, path, payload, {**fields, **(headers or {})})
            response = connection.getresponse()
            return Reply(response.status, response.headers, response.read().decode())

    def call(self, method: str, path: str, body: object = None) -> Any:
        """Returns the JSON of a request that must succeed."""
        reply = self.request(method, path, body)
        if reply.status >= 300:
            raise LabError(f"{method} {path} answered {reply.status}: {reply.text}")
        return reply.json

    def get(self, path: str) -> Any:
        return self.call("GET", path)

    def rpc(self, name: str, arguments: Mapping[str, object]) -> Any:
        """Returns the output of a RESTCONF operation that must succeed, without a soft error."""
        answer = self.call("POST", f"/restconf/operations/{name}", {"input": arguments})
        if "ErrorType" in json.dumps(answer):
            raise LabError(f"{name} answered {answer}")
        return (answer or {}).get("output")
