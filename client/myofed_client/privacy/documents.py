"""Small versioned JSON documents in the store."""

import json
from collections.abc import Mapping
from typing import Any

from myofed_shared.formats import check_version

FORMAT_VERSION = 1


def pack(values: Mapping[str, Any]) -> bytes:
    return json.dumps({"format": FORMAT_VERSION, **values}).encode()


def unpack(what: str, payload: bytes) -> dict[str, Any]:
    values = json.loads(payload)
    check_version(what, values.pop("format", None), FORMAT_VERSION)
    return values
