"""What the Data page holds that is not in the study yet, as one text for the browser to keep beside the study."""

import base64
import json
import zlib

import pandas as pd

from altcore.errors import InputError
from altcore.study.saving.file import MOST_BYTES
from altcore.study.specs import DataSpec
from pages.ui import state

_FILE_OPTIONS = {"header_row": int, "sheet": str, "separator": str, "encoding": str}


def digest(session: state.Session) -> str:
    """It changes whenever what `pack` gives does. Empty if nothing is waiting."""
    if not session.has_unapplied_work:
        return ""
    upload = session.upload
    edits = {name: (start, hash(frame.to_csv())) for name, (start, frame) in session.edits.items()}
    file = (upload.name, hash(upload.content), upload.options) if upload else None
    return repr((file, session.draft and session.draft.digest, edits, session.choices.get("new_data")))


def pack(session: state.Session) -> str:
    if not session.has_unapplied_work:
        return ""
    upload = session.upload if "new_data" in session.choices else None
    document = {
        "upload": upload and [upload.name, base64.b64encode(upload.content).decode(), upload.options],
        "new_data": session.choices.get("new_data"),
        "draft": session.draft and session.draft.as_json(),
        "edits": {name: [start, frame.to_json(orient="split")] for name, (start, frame) in session.edits.items()},
    }
    return base64.b64encode(zlib.compress(json.dumps(document).encode(), 1)).decode()


def _frame(packed: str) -> pd.DataFrame:
    table = json.loads(packed)
    frame = pd.DataFrame(table["data"], columns=table["columns"])
    return frame.astype({name: "string" for name in frame if not str(name).endswith(" ")})  # all but the row numbers


def restore(session: state.Session, packed: object) -> None:
    """Whatever the browser sends is checked like any file."""
    try:
        document = json.loads(zlib.decompressobj().decompress(base64.b64decode(str(packed)), MOST_BYTES))
        draft = DataSpec.model_validate_json(document["draft"]) if document["draft"] else None
        edits = {str(name): (str(start), _frame(frame)) for name, (start, frame) in document["edits"].items()}
        if document["upload"]:
            name, content, given = document["upload"]
            options = {key: _FILE_OPTIONS[key](value) for key, value in given.items()}
            session.upload = state.Upload(str(name), base64.b64decode(content), options)
            session.choices["new_data"] = document["new_data"] if document["new_data"] in ("update", "start") else "ask"
    except (TypeError, ValueError, KeyError, AttributeError, RecursionError, zlib.error):
        raise InputError("The changes that were waiting on the Data page are damaged. Enter them again.") from None
    session.draft, session.edits = draft, edits
