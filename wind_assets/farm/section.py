"""What every section of `farm.yaml` has in common."""

from difflib import get_close_matches
from typing import Any

from pydantic import BaseModel, ConfigDict, model_validator


class UnknownKeyError(ValueError):
    def __init__(self, key: str, known: list[str]) -> None:
        nearest = get_close_matches(key.lower(), known, n=1, cutoff=0.5)
        hint = f"Did you mean '{nearest[0]}'?" if nearest else f"The keys here are: {', '.join(known)}."
        # A URL in the wrong place still holds its secret.
        super().__init__(f"unknown key '{'(a URL)' if '://' in key else key}'. {hint}")
        self.key = key


class Section(BaseModel):
    """Immutable settings that refuse unknown keys and treat an empty value as left out."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys_only(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        for key in given:
            if key not in cls.model_fields:
                raise UnknownKeyError(str(key), list(cls.model_fields))
        return {key: value for key, value in given.items() if value is not None}
