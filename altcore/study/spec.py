"""The base of every setting that a study holds."""

import hashlib
import json
from typing import Self

from pydantic import BaseModel, ConfigDict
from pydantic.main import IncEx

from altcore.wording import printable


class Spec(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, protected_namespaces=(), defer_build=True)

    def as_json(self, include: set[str] | None = None, exclude: IncEx | None = None) -> str:
        try:
            return self.model_dump_json(include=include, exclude=exclude)
        except ValueError:  # text that UTF-8 can't hold, as in a file name of another encoding
            return printable(json.dumps(self.model_dump(include=include, exclude=exclude), ensure_ascii=False))

    def fingerprint(self, *without: str) -> str:
        return hashlib.sha256(self.as_json(exclude=set(without)).encode()).hexdigest()

    def duplicate(self, **changes: object) -> Self:
        return self.model_copy(update=changes, deep=True)
