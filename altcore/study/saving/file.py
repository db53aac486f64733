"""The study file: versioned JSON, validated on opening."""

import hashlib
import json
import os
from pathlib import Path
from typing import IO, Annotated, Any, Literal

from pydantic import BeforeValidator, ValidationError

from altcore.data.reading.files.table import MOST_ROWS
from altcore.data.reading.files.text import decode
from altcore.errors import InputError
from altcore.inference.limits.methods import INTERVALS
from altcore.models.distributions import DISTRIBUTIONS
from altcore.models.laws import LAWS
from altcore.models.relations import RELATIONS
from altcore.study.degradation_specs import ScheduleSpec
from altcore.study.field_spec import FieldSpec
from altcore.study.log import UpdateSpec
from altcore.study.model_spec import UNAFFECTED
from altcore.study.plan_specs import RunningSpec
from altcore.study.product import Product
from altcore.study.saving import version_2
from altcore.study.saving.outputs import write_output
from altcore.study.saving.version_1 import migrated
from altcore.study.specs import AnalysisSpec, BayesSpec, DataSpec
from altcore.wording import printable

FORMAT, VERSION = "altcore study", 3
MOST_BYTES = 250 * 2**20  # quoting makes a study larger than the data it holds
MOST_ENTRIES, _DEEPEST = 1000, 20
_LONG_PARTS = ("data", "scheme", "running", "mission")  # these may have an entry for each row
_LARGEST_WHOLE, _LARGEST_SEED = 10**15, 10**100
CELLS = {"table", "profile"}  # the large parts of the data


class _Flaw(Exception):
    """What is wrong with a study's document, and the remedy."""


class Study(Product):
    """A product with its data. `others` are products planned for on purpose beside it, each under a name."""

    format: Literal["altcore study"] = "altcore study"
    # Version 3 only adds entries. `open_study` works out the one that version 2 needs: how the data were read.
    version: Annotated[Literal[3], BeforeValidator(lambda given: 3 if given == 2 else given)] = 3
    title: str = ""
    author: str = ""
    notes: str = ""
    preset: str = ""
    data: DataSpec | None = None
    bayes: BayesSpec = BayesSpec()
    running: RunningSpec | None = None
    others: list[Product] = []
    last_update: UpdateSpec | None = None
    field: FieldSpec | None = None
    schedule: ScheduleSpec | None = None
    pools_modes: bool = False  # the user chose not to fit the failure modes apart

    @property
    def data_digest(self) -> str:
        return self.data.digest if self.data else ""

    @property
    def digest(self) -> str:
        return self.data_digest + self.fingerprint("data")

    @property
    def basis(self) -> str:
        """A digest of what today's estimate of life rests on."""
        use = self.analysis.fingerprint(*set(AnalysisSpec.model_fields) - {"use", "mission"})
        parts = self.data_digest, self.model and self.model.fingerprint(), use, self.percentile
        return hashlib.sha256(repr((parts, self.bayes.requested and self.bayes.fingerprint())).encode()).hexdigest()

    @property
    def changes(self) -> list[str]:
        """What the last update changed, in so far as that still holds."""
        if (update := self.last_update) is None:
            return []
        if update.basis != self.basis:
            return [f"The last update brought {update.data[0].lower()}{update.data[1:]}."] if update.data else []
        return [f"{update.data}{update.life}.", *filter(None, [update.forecast])]

    @property
    def products(self) -> list[Product]:
        return [self, *self.others]

    @property
    def reported_products(self) -> list[Product]:
        """An example is reported only while there is nothing of the user's own."""
        own = [product for product in self.products if not product.is_example and (product.model or self.data)]
        return own or self.products

    def name_of(self, product: Product) -> str:
        if product.is_example:
            return f"Example: {product.name}"
        if product is not self:
            return product.name or "Another product"
        return self.title or (self.data.name if self.data else "") or self.name or "Your product"

    def adopt(self, product: Product) -> None:
        """Make this the study's own product."""
        for name, value in product.as_product():
            setattr(self, name, value)

    def add_example(self, example: Product) -> int:
        """Its place among `products`. It takes that of another example, but never of anything that is the user's."""
        if self.data is None and (self.model is None or self.is_example):
            self.adopt(example)
            return 0
        self.others = [*(product for product in self.others if not product.is_example), example.duplicate()]
        return len(self.others)

    def add_product(self, product: Product) -> int:
        """One of the user's own, which takes an example's place. Returns its place among `products`."""
        self.others = [other for other in self.others if not other.is_example]
        if self.data is None and (self.model is None or self.is_example):
            self.adopt(product)
            return 0
        self.others.append(product.duplicate(name=product.name or f"Product {len(self.others) + 2}"))
        return len(self.others)

    def reconcile(self) -> None:
        """Drop what was planned from the data for stresses that their model no longer has."""
        for product in self.products if self.data and self.model else ():
            stresses = set(self.model.stresses) if self.model else set()
            if product.guesses is None and product.plan and not product.plan.is_for(stresses):
                product.plan = None
        scheduled = set(self.model.stresses) if self.model else None
        if self.schedule and any(set(row.stress) != scheduled for row in self.schedule.rows):
            self.schedule = None

    def with_data_of(self, fresh: "Study") -> "Study":
        """`fresh`, which has new data, keeping the planning that was the user's own and did not rest on the old."""
        others = [product.duplicate() for product in self.others if product.guesses]
        if self.guesses and not self.is_example:
            others.insert(0, self.as_product().duplicate(name=self.title or "Planned from guesses"))
        field = self.field.duplicate() if self.field and not self.field.follows_fit else None
        return fresh.duplicate(others=others, field=field)

    def check_settings(self) -> None:
        """Refuses what `open_study` would. The cells are left out: they were checked when they were read."""
        document = json.loads(self.as_json(exclude={"data": CELLS}))
        try:
            _validated(_bounded(document, "the study", MOST_ENTRIES) | {"data": None})
        except _Flaw as flaw:
            raise InputError(f"A study can't hold that: {flaw}.") from None

    def to_bytes(self) -> bytes:
        self.check_settings()
        return self.as_json().encode()


def save_study(study: Study, path: str | os.PathLike) -> None:
    """Write a `study` to a `path`. It replaces a file only once the new one is whole, and never a data file."""
    write_output(path, study.to_bytes())


def _content(source: str | os.PathLike | bytes | IO) -> bytes:
    if isinstance(source, str | os.PathLike):
        try:
            with Path(source).open("rb") as file:
                return file.read(MOST_BYTES + 1)
        except OSError as error:
            raise InputError(f"The study '{source}' can't be read: {error.strerror}. Check the path.") from None
    return source if isinstance(source, bytes) else source.read(MOST_BYTES + 1)


def _bounded(entry: Any, name: str, most: int, depth: int = 0) -> Any:
    """The entry with its text made printable. Refuses lists and numbers that no study has."""
    if isinstance(entry, str):
        return printable(entry)
    if isinstance(entry, int) and abs(entry) > (_LARGEST_SEED if name == "seed" else _LARGEST_WHOLE):
        raise _Flaw(f"{name[:60]} has a number that is far too large. Correct that entry")
    if not isinstance(entry, list | dict):
        return entry
    if len(entry) > most or depth > _DEEPEST:
        raise _Flaw(f"{name[:60]} has over {most:,} entries, or is nested. Shorten it")
    if isinstance(entry, list):
        return [item if type(item) is float else _bounded(item, name, most, depth + 1) for item in entry]
    return {
        printable(key): _bounded(item, key, MOST_ROWS if key in _LONG_PARTS else most, depth + 1)
        for key, item in entry.items()
    }


def open_study(source: str | os.PathLike | bytes | IO) -> Study:
    """A saved study, of this version or an earlier one, from a `source`: a path, an open file or bytes."""
    if len(content := _content(source)) > MOST_BYTES:
        raise InputError("The file is over 250 MB, which no study is. Choose the file that altcore saved.")
    try:
        document = json.loads(decode(content, None)[0] if isinstance(content, bytes) else content)
    except (InputError, ValueError, RecursionError):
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
        study = _validated(_bounded(document, "the study", MOST_ENTRIES))
    except _Flaw as flaw:
        raise InputError(f"The study is damaged: {flaw}, or open another copy.") from None
    if study.data:
        try:
            if document["version"] < 3:
                version_2.settle(study.data)
            study.data.build()
        except InputError as error:
            raise InputError(f"The study's data are damaged. {error}") from None
    return study


def _validated(document: dict[str, Any]) -> Study:
    """With the names that every page relies on. A setting that is merely unworkable passes, and its page says why."""
    try:
        study = Study.model_validate(migrated(document) if document["version"] == 1 else document)
    except ValidationError as error:
        first = error.errors()[0]
        raise _Flaw(f"at {'.'.join(map(str, first['loc']))[:120]}: {first['msg']}. Correct that entry") from None
    models = [product.model for product in study.products if product.model]
    models += [p.simulation.fitted for p in study.products if p.simulation and p.simulation.fitted]
    modes = [mode for model in models for mode in model.modes.values()]
    unknown = [each.distribution for each in (*models, *modes) if each.distribution not in DISTRIBUTIONS]
    unknown += [kind for mode in modes for kind in mode.relations.values() if kind not in (*RELATIONS, UNAFFECTED)]
    unknown += [model.law for model in models if model.law and model.law not in LAWS]
    unknown += [kind for model in models for kind in model.stresses.values() if kind not in RELATIONS]
    unknown += [study.analysis.interval] if study.analysis.interval and study.analysis.interval not in INTERVALS else []
    if unknown:
        raise _Flaw(f"it names '{unknown[0][:60]}', which altcore doesn't know. Correct that entry")
    return study
