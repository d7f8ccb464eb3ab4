"""A fold's state as text: JSON that also holds arrays and dates, exactly, and never runs code."""

import base64
import json
from datetime import date
from typing import Any

import numpy as np


def encode_state(state: Any) -> str:
    return json.dumps(state, default=_plain)


def decode_state(text: str) -> Any:
    """Tuples come back as lists."""
    return json.loads(text, object_hook=_restored)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.datetime64) and not value.dtype.hasobject:
        content = base64.b64encode(value.tobytes()).decode()
        return {"$array": content, "dtype": value.dtype.str, "shape": value.shape}
    if isinstance(value, np.generic):
        return value.item()
    if type(value) is date:
        return {"$date": value.isoformat()}
    raise TypeError(f"A state cannot hold {type(value).__name__}")


def _restored(value: dict[str, Any]) -> Any:
    if "$array" in value:
        content = bytearray(base64.b64decode(value["$array"]))
        return np.frombuffer(content, value["dtype"]).reshape(value["shape"])[()]
    return date.fromisoformat(value["$date"]) if "$date" in value else value
