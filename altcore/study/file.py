"""The study file: versioned JSON, validated on opening."""

import json
import os
from pathlib import Path
from typing import IO, Literal

from pydantic import ValidationError

from altcore.errors import InputError
from altcore.inference.limits import METHODS
from altcore.models.distributions import DISTRIBUTIONS
from altcore.models.relations import RELATIONS
from altcore.study.plans import PlanSpec, SimulationSpec, StopSpec
from altcore.study.specs import AnalysisSpec, BayesSpec, DataSpec, ModelSpec, Spec

FORMAT, VERSION = "altcore study", 1
MOST_BYTES = 250 * 2**20  # quoting makes a study larger than the data it holds


class Study(Spec):
    format: Literal["altcore study"] = "altcore study"
    version: Literal[1] = 1
    title: str = ""
    preset: str = ""
    data: DataSpec | None = None
    model: ModelSpec | None = None
    analysis: AnalysisSpec = AnalysisSpec()
    bayes: BayesSpec = BayesSpec()
    plan: PlanSpec | None = None
    stop: StopSpec | None = None
    simulation: SimulationSpec | None = None

    @property
    def digest(self) -> str:
        return (self.data.digest if self.data else "") + self.fingerprint("data")

    def to_bytes(self) -> bytes:
        return self.model_dump_json().encode()


def save_study(study: Study, path: str | os.PathLike) -> None:
    """An existing file is replaced only once the new one is whole."""
    draft = Path(f"{path}.part")
    try:
        draft.write_bytes(study.to_bytes())
        draft.replace(path)
    except OSError as error:
        raise InputError(f"The study can't be saved as '{path}': {error.strerror}. Choose another place.") from None


def _content(source: str | os.PathLike | bytes | IO) -> bytes:
    if isinstance(source, str | os.PathLike):
        try:
            with Path(source).open("rb") as file:
                return file.read(MOST_BYTES + 1)
        except OSError as error:
            raise InputError(f"The study '{source}' can't be read: {error.strerror}. Check the path.") from None
    return source if isinstance(source, bytes) else source.read(MOST_BYTES + 1)


def open_study(source: str | os.PathLike | bytes | IO) -> Study:
    if len(content := _content(source)) > MOST_BYTES:
        raise InputError("The file is over 250 MB, which no study is. Choose the file that altcore saved.")
    try:
        document = json.loads(content)
    except (ValueError, RecursionError):
        raise InputError(
            "The file is not a study, or it is damaged or cut short. Open another copy; data files go to 'fit' or "
            "the Data page."
        ) from None
    if not isinstance(document, dict) or document.get("format") != FORMAT or type(document.get("version")) is not int:
        raise InputError("The file is not an altcore study. Choose a file that altcore saved.")
    if document["version"] > VERSION:
        raise InputError(
            f"This study has format version {document['version']}, saved by a newer altcore; this one reads up to "
            f"{VERSION}. Upgrade altcore."
        )
    try:
        study = Study.model_validate(document)
        _check(study)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"]))[:120]
        raise InputError(
            f"The study is damaged at {where}: {first['msg']}. Open another copy, or correct that entry."
        ) from None
    return study


def _check(study: Study) -> None:
    """Names that every page relies on. A setting that is merely unworkable opens, and its page says why."""
    parts = [part for part in (study.plan, study.stop, study.simulation) if part]
    models = [
        model
        for model in (study.model, *(part.model for part in parts), study.simulation and study.simulation.fitted)
        if model
    ]
    unknown = [model.distribution for model in models if model.distribution not in DISTRIBUTIONS]
    unknown += [kind for model in models for kind in model.stresses.values() if kind not in RELATIONS]
    unknown += [study.analysis.interval] if study.analysis.interval and study.analysis.interval not in METHODS else []
    if unknown:
        raise InputError(
            f"The study is damaged: it names '{unknown[0][:60]}', which altcore doesn't know. Open another copy."
        )
    if study.data:
        try:
            study.data.build()
        except InputError as error:
            raise InputError(f"The study's data are damaged. {error}") from None
