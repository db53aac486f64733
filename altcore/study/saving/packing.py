"""A study as two texts for a browser to keep: its cells, which are large and seldom change, and its settings."""

import base64
import json
import zlib

from altcore.errors import InputError
from altcore.study.saving.file import CELLS, MOST_BYTES, Study, open_study


def pack_settings(study: Study) -> str:
    return study.as_json(exclude={"data": CELLS})


def pack_cells(study: Study) -> str:
    if study.data is None:
        return ""
    return base64.b64encode(zlib.compress(study.data.as_json(include=CELLS).encode(), 1)).decode()


def unpack(settings: object, cells: object) -> Study:
    """Whatever the browser sends is validated like any file."""
    try:
        if not isinstance(settings, str) or not isinstance(cells, str):
            raise TypeError
        document = json.loads(settings)
        if cells:
            document["data"] |= json.loads(zlib.decompressobj().decompress(base64.b64decode(cells), MOST_BYTES))
        content = json.dumps(document).encode()
    except (TypeError, ValueError, KeyError, RecursionError, zlib.error):
        raise InputError("It is damaged. Open a saved copy, or load the data again.") from None
    return open_study(content)
