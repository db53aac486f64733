"""How a study stands with the browser that keeps it."""

import secrets
from dataclasses import dataclass, field


@dataclass
class Keeping:
    """Each study has its own, which undoing brings back, so that the study goes on in the same record."""

    token: str = field(default_factory=lambda: secrets.token_hex(8))
    restored_from: str = ""  # the browser's record
    opened_as: str = ""  # its digest then; an untouched sample is not listed among the user's studies
    is_refused: bool = False
    is_too_large: bool = False
    is_without_unapplied: bool = False  # what waits on the Data page is too large to keep as well
    wants_file: bool = False
    file: dict[str, str] | None = None  # on its way to the browser
    file_digest: str = ""

    @property
    def is_kept(self) -> bool:
        return not (self.is_refused or self.is_too_large)
