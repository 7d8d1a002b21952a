"""Prints the OpenAPI document: `python -m earmark_api > contracts/openapi.json`."""

import json

from earmark_api.http.openapi import document
from earmark_api.service import ROUTES

print(json.dumps(document(ROUTES), indent=2))
