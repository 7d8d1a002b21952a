"""What the OpenAPI document cannot see in a signature, as tus speaks in headers."""

from collections.abc import Callable, Sequence
from http import HTTPStatus
from typing import Any

from earmark_api.uploads.protocol import VERSION

Json = dict[str, Any]
_TEXT = {"type": "string"}
_COUNT = {"type": "integer", "minimum": 0}
_HEADERS = {
    "Tus-Resumable": (_TEXT | {"enum": [VERSION]}, "The version of tus."),
    "Tus-Version": (_TEXT, "The versions of tus that are served."),
    "Tus-Extension": (_TEXT, "The extensions of tus that are served."),
    "Tus-Max-Size": (_COUNT, "The largest file, in bytes."),
    "Upload-Length": (_COUNT, "The file's size, in bytes."),
    "Upload-Offset": (_COUNT, "How many bytes the upload has."),
    "Upload-Expires": (_TEXT, "When the upload is erased, unless more bytes come."),
    "Upload-Metadata": (
        _TEXT,
        "Pairs of a key and a value in Base64: `filename`, `external_id` and `user_id`.",
    ),
}
_PROGRESS = ["Upload-Offset", "Upload-Expires"]


def _header(name: str) -> Json:
    schema, description = _HEADERS[name]
    return {"schema": schema, "description": description}


def _tus(
    takes: Sequence[str], status: int, gives: Sequence[str], refusals: Sequence[int]
) -> Callable[[Json], Json]:
    def amend(operation: Json) -> Json:
        parameters = operation.get("parameters", []) + [
            {"name": name, "in": "header", "required": name != "Upload-Metadata"} | _header(name)
            for name in takes
        ]
        responses = operation["responses"] | {
            str(each): {"$ref": f"#/components/responses/{each}"} for each in refusals
        }
        success = responses.setdefault(str(status), {"description": HTTPStatus(status).phrase})
        success["headers"] = success.get("headers", {}) | {name: _header(name) for name in gives}
        return operation | {"parameters": parameters, "responses": dict(sorted(responses.items()))}

    return amend


create = _tus(["Tus-Resumable", "Upload-Length", "Upload-Metadata"], 201, _PROGRESS, [412, 413])
options = _tus([], 204, ["Tus-Version", "Tus-Extension", "Tus-Max-Size"], [])
get = _tus([], 200, [], [])
head = _tus(
    ["Tus-Resumable"], 200, [*_PROGRESS, "Upload-Length", "Upload-Metadata"], [409, 410, 412]
)
patch = _tus(["Tus-Resumable", "Upload-Offset"], 204, _PROGRESS, [409, 410, 412])
delete = _tus(["Tus-Resumable"], 204, [], [412])
