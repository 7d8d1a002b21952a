"""The AsyncAPI document of the topics and the socket.

`python -m earmark_contracts.asyncapi` prints it.
"""

import json
from typing import Any

from pydantic.json_schema import models_json_schema

from earmark_contracts import topics
from earmark_contracts.events import CONTENT_TYPE, EVENTS
from earmark_contracts.live import FRAME_BYTES
from earmark_contracts.live_frames import LiveAck, LiveNotice, LiveSegment
from earmark_contracts.notifications import EntityChanged, ReplayExpired
from earmark_contracts.topics import Topic

_FRAMES = (EntityChanged, ReplayExpired, LiveAck, LiveSegment, LiveNotice)
_AUDIO_FRAME = {
    "summary": "From a client that is attached to a live session: the sequence number and the "
    "CRC-32 of the audio, each as four big-endian bytes, and then the audio.",
    "contentType": "application/octet-stream",
    "payload": {"type": "string", "format": "binary", "minLength": 9, "maxLength": FRAME_BYTES},
}
_SOCKET = (
    "The API's WebSocket. Under the subprotocol `cloudevents.json`, `sourceClientId` is "
    "`sourceclientid`, as the CloudEvents specification requires."
)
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
        [(event, "validation") for event in EVENTS] + [(it, "serialization") for it in _FRAMES],
        ref_template="#/components/schemas/{model}",
    )
    messages: dict[str, Any] = {
        event.__name__: {"summary": event.__doc__, "payload": payloads[event, "validation"]}
        for event in EVENTS
    }
    for frame in _FRAMES:
        payload = payloads[frame, "serialization"]
        messages[frame.__name__] = {"summary": frame.__doc__, "payload": payload}
    channels = {}
    for topic in Topic:
        carried = [event.__name__ for event in EVENTS if event.topic is topic]
        public = topic is Topic.TRANSCRIPTION_EVENTS
        channels[topic.value] = _channel(topic, "Public." if public else "Internal.", carried)
        channels[topic.dlq] = _channel(topic.dlq, "Kept for 14 days.", ["DeadLetter"])
    operations: dict[str, Any] = {
        f"send-{name}": {"action": "send", "channel": {"$ref": f"#/channels/{name}"}}
        for name in channels
    }
    frames = [frame.__name__ for frame in _FRAMES]
    channels["socket"] = _channel("/ws", _SOCKET, [*frames, "AudioFrame"])
    operations["send-socket"] = _on_the_socket("send", frames)
    operations["receive-socket"] = _on_the_socket("receive", ["AudioFrame"])
    return {
        "asyncapi": "3.0.0",
        "info": {
            "title": "Earmark events",
            "version": "1",
            "description": "Delivery is at least once. Ignore unknown fields and types.",
        },
        "defaultContentType": CONTENT_TYPE,
        "channels": channels,
        "operations": operations,
        "components": {
            "messages": messages | {"DeadLetter": _DEAD_LETTER, "AudioFrame": _AUDIO_FRAME},
            "schemas": schemas["$defs"],
        },
    }


def _channel(address: str, description: str, messages: list[str]) -> dict[str, Any]:
    return {
        "address": address,
        "description": description,
        "messages": {name: {"$ref": f"#/components/messages/{name}"} for name in messages},
    }


def _on_the_socket(action: str, messages: list[str]) -> dict[str, Any]:
    return {
        "action": action,
        "channel": {"$ref": "#/channels/socket"},
        "messages": [{"$ref": f"#/channels/socket/messages/{name}"} for name in messages],
    }


if __name__ == "__main__":
    print(json.dumps(document(), indent=2))
