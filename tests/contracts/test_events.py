import json
import uuid
from pathlib import Path

import pytest
from pydantic import ValidationError

from earmark_contracts import asyncapi
from earmark_contracts.events import ReceiptRef, ReceiptStored, decode, encode

EVENT = ReceiptStored(data=ReceiptRef(receipt_id=uuid.uuid4()))


def test_the_committed_asyncapi_document_is_current():
    committed = Path(__file__).parents[2] / "contracts" / "asyncapi.json"
    cure = "Run: python -m earmark_contracts.asyncapi > contracts/asyncapi.json"
    assert json.loads(committed.read_text()) == asyncapi.document(), cure


def test_unknown_fields_are_ignored():
    newer = json.loads(encode(EVENT)) | {"later": 1}
    newer["data"]["later"] = 2
    assert decode(json.dumps(newer).encode()) == EVENT


def test_an_unknown_type_is_ignored():
    assert decode(b'{"type": "com.earmark.receipt.stored.v2", "data": 7}') is None


@pytest.mark.parametrize(
    "value",
    [b"", b"\xff", b"[]", b"{}", b'{"type": "com.earmark.receipt.stored.v1", "data": {}}'],
)
def test_anything_else_is_undecodable(value):
    with pytest.raises(ValidationError):
        decode(value)
