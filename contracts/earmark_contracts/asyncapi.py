"""The AsyncAPI document of the topics. `python -m earmark_contracts.asyncapi` prints it."""

import json
from typing import Any

from pydantic.json_schema import models_json_schema

from earmark_contracts import topics
from earmark_contracts.events import CONTENT_TYPE, EVENTS
from earmark_contracts.topics import Topic

_DEAD_LETTER = {
    "summary": "The original key and value, unchanged. Copy it back to its topic to replay it.",
    "headers": {
        "type": "object",
        "properties": {
            name: {"type": "string"}
            for name in (
                topics.DEAD_LETTER_HEADER,
                topics.ERROR_CODE_HEADER,
                topics.ERROR_MESSAGE_HEADER,
            )
        },
    },
}


def document() -> dict[str, Any]:
    payloads, schemas = models_json_schema(
        [(event, "validation") for event in EVENTS], ref_template="#/components/schemas/{model}"
    )
    messages: dict[str, Any] = {
        event.__name__: {"summary": event.__doc__, "payload": payloads[event, "validation"]}
        for event in EVENTS
    }
    channels = {}
    for topic in Topic:
        carried = [event.__name__ for event in EVENTS if event.topic is topic]
        public = topic is Topic.TRANSCRIPTION_EVENTS
        channels[topic.value] = _channel(topic, "Public." if public else "Internal.", carried)
        channels[topic.dlq] = _channel(topic.dlq, "Kept for 14 days.", ["DeadLetter"])
    return {
        "asyncapi": "3.0.0",
        "info": {
            "title": "Earmark events",
            "version": "1",
            "description": "Delivery is at least once. Ignore unknown fields and types.",
        },
        "defaultContentType": CONTENT_TYPE,
        "channels": channels,
        "operations": {
            f"send-{name}": {"action": "send", "channel": {"$ref": f"#/channels/{name}"}}
            for name in channels
        },
        "components": {
            "messages": messages | {"DeadLetter": _DEAD_LETTER},
            "schemas": schemas["$defs"],
        },
    }


def _channel(address: str, description: str, messages: list[str]) -> dict[str, Any]:
    return {
        "address": address,
        "description": description,
        "messages": {name: {"$ref": f"#/components/messages/{name}"} for name in messages},
    }


if __name__ == "__main__":
    print(json.dumps(document(), indent=2))
