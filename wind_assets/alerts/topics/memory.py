"""What has been announced of each turbine, as a mapping that writes through to the outbox."""

from collections.abc import Iterator, MutableMapping
from typing import TypeVar

from pydantic import TypeAdapter

from wind_assets.alerts.announcer import Announcer

Record = TypeVar("Record")


class Memory(MutableMapping[str, Record]):
    """The conditions of one kind. A record is a dataclass whose field `message` is its message's id."""

    def __init__(self, announcer: Announcer, kind: str, record: type[Record]) -> None:
        self._announcer, self._kind, self._form = announcer, kind, TypeAdapter(record)
        self._records = {
            turbine: self._form.validate_python({**details, "message": message})
            for turbine, (message, details) in announcer.told(kind).items()
        }

    def __getitem__(self, turbine: str) -> Record:
        return self._records[turbine]

    def __setitem__(self, turbine: str, record: Record) -> None:
        self._records[turbine] = record
        details = self._form.dump_python(record, mode="json")
        self._announcer.remember(self._kind, turbine, details.pop("message"), details)

    def __delitem__(self, turbine: str) -> None:
        del self._records[turbine]
        self._announcer.forget(self._kind, turbine)

    def __iter__(self) -> Iterator[str]:
        return iter(list(self._records))

    def __len__(self) -> int:
        return len(self._records)
