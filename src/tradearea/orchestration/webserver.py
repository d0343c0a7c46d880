"""What `tradearea ui` asks of its own Dagster webserver."""

import json
import socket
from contextlib import closing
from http.client import HTTPConnection, HTTPException
from typing import Any

from tradearea.errors import InputError
from tradearea.orchestration.outcomes import users_message

HOST = "127.0.0.1"
LOCATION = "tradearea"
_ERROR = "... on PythonError { message causes { message } }"
_ENTRY = f"... on WorkspaceLocationEntry {{ locationOrLoadError {{ {_ERROR} }} }}"


def require_free(port: int) -> None:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((HOST, port))
        except OSError as error:
            raise InputError(
                f"Port {port} cannot be used: {error.strerror}. Choose another with --port."
            ) from None


def graphql(port: int, query: str) -> dict[str, Any]:
    """Raises OSError if there is no answer."""
    # Unlike urllib, http.client never uses a proxy.
    with closing(HTTPConnection(HOST, port, timeout=300)) as connection:
        try:
            connection.request(
                "POST", "/graphql", json.dumps({"query": query}), {"Content-Type": "application/json"}
            )
            answer = json.load(connection.getresponse())
        except (HTTPException, ValueError) as error:
            raise ConnectionError(error) from error
    if answer.get("errors"):
        raise ConnectionError(answer["errors"])
    return answer["data"]


def load_error(port: int) -> str | None:
    """Why the study's definitions could not be loaded, if they could not."""
    query = f'{{ entry: workspaceLocationEntryOrError(name: "{LOCATION}") {{ {_ENTRY} }} }}'
    return _message(graphql(port, query)["entry"])


def reload(port: int) -> str | None:
    """Loads the definitions afresh, and returns the error if there is one."""
    query = (
        f'mutation {{ entry: reloadRepositoryLocation(repositoryLocationName: "{LOCATION}") {{ {_ENTRY} }} }}'
    )
    return _message(graphql(port, query)["entry"])


def _message(entry: dict[str, Any] | None) -> str | None:
    if not entry or entry["locationOrLoadError"] is None:
        raise ConnectionError("The code location is not loaded yet.")
    if not (error := entry["locationOrLoadError"]):
        return None
    return users_message([each["message"] for each in [error, *error["causes"]]])
