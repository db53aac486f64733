"""The settings of an analysis. Each is plain data that builds the object it describes."""

import math
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Literal

from pydantic import Field

from altcore.data.degradation import AnyData
from altcore.data.durations import required_life
from altcore.data.life import LifeData
from altcore.data.mission import Kind, Mission
from altcore.data.names import Value, find_name
from altcore.data.profile import Profile, to_four_digits
from altcore.data.reading.account import Account
from altcore.data.reading.degradation import read_any_test
from altcore.data.reading.profiles import read_profiles
from altcore.data.reading.read import under_scheme, within
from altcore.data.scheme import Scheme
from altcore.data.updates import NewFailure, moved_on
from altcore.fitting import SamplingOptions
from altcore.inference.verdict import LifeRequirement
from altcore.simulation.design import Design
from altcore.study.log import ForecastSpec, LogSpec
from altcore.study.reading_specs import READ_AS_SAVED, ReadingSpec, TableSpec, as_saved
from altcore.study.spec import Spec

if TYPE_CHECKING:
    from altcore.planning.plan import Plan


Stresses = dict[str, Value]


class SchemeSpec(Spec):
    """A censoring scheme. Each list has one entry for all levels, or one for each."""

    kind: str = "complete"
    overall: bool = False
    times: list[float] = []
    failures: list[int] = []
    removals: list[list[int]] = []
    inspections: list[float] = []
    units: list[int] = []

    @classmethod
    def of(cls, scheme: Scheme | None) -> "SchemeSpec | None":
        """For a scheme whose levels all follow one kind of rule."""
        if scheme is None:
            return None
        rules, first = scheme.rules, scheme.rules[0]
        return cls(
            kind=first.kind,
            overall=scheme.overall,
            times=[rule.time for rule in rules if math.isfinite(rule.time)],
            failures=[rule.failures for rule in rules],
            removals=[list(rule.removals) for rule in rules],
            inspections=list(first.inspections),
        )

    def build(self) -> Scheme:
        settings = {
            "type1": ["time"],
            "type2": ["failures"],
            "hybrid1": ["time", "failures"],
            "hybrid2": ["time", "failures"],
            "progressive": ["removals"],
            "inspections": ["inspections"],
            "one_shot": ["inspections"],
        }.get(self.kind, [])
        return Scheme.of(
            self.kind,
            time=self.times if self.times and "time" in settings else math.inf,
            failures=self.failures if self.failures and "failures" in settings else 0,
            removals=self.removals if "removals" in settings else (),
            inspections=self.inspections if "inspections" in settings else (),
            overall=self.overall and bool({"failures", "removals"} & set(settings)),
        )


class FailureSpec(Spec):
    """As for a NewFailure."""

    level: str
    time: float | None = None
    count: int = 1
    mode: str = ""


class AdvanceSpec(Spec):
    """More time on test, entered by hand with the failures that came in it. `running` is as for `survivors`."""

    extra: float
    failures: list[FailureSpec] = []
    running: list[int] | Literal["all"] | None = None

    def applied_to(self, data: LifeData) -> LifeData:
        return moved_on(data, self.extra, [NewFailure(**each.model_dump()) for each in self.failures], self.running)


def _gist(data: AnyData) -> str:
    ages = data.ages
    return repr((data.units, data.events, f"{ages.count @ ages.lower:.9g}", f"{ages.count @ ages.last_seen:.9g}"))


class DataSpec(Spec):
    name: str = ""
    table: TableSpec
    reading: ReadingSpec = ReadingSpec()
    profile: TableSpec | None = None
    profile_reading: ReadingSpec = ReadingSpec()
    settled: dict[Literal["table", "profile"], ReadingSpec] = {}  # how each was read when it entered the study
    scheme: SchemeSpec | None = None
    left_out: list[str] = []  # levels, by their labels
    advances: list[AdvanceSpec] = []  # since the file

    @property
    def cells_digest(self) -> str:
        return self.table.digest + (self.profile.digest if self.profile else "")

    @property
    def digest(self) -> str:
        return self.cells_digest + self.fingerprint("table", "profile")

    def examine_profile(self) -> tuple[tuple[Profile, ...] | None, Account]:
        if self.profile is None:
            return (), Account()
        answers = self.profile_reading.build()
        answers = replace(
            answers,
            decimal=answers.decimal or self.reading.decimal,
            hidden_rows=answers.hidden_rows or self.reading.hidden_rows,
            units={**self.reading.units, **answers.units},
        )
        return as_saved(partial(read_profiles, self.profile.table), answers, self.settled.get("profile"), repr)

    def examine(self) -> tuple[AnyData | None, Account]:
        """The data before the scheme, as they would be with the first choice for each of the account's questions."""
        profiles, of_profile = self.examine_profile()
        with within("profile", "profile_"):
            of_profile.insist()
        read = partial(read_any_test, self.table.table, profiles or ())
        data, account = as_saved(read, self.reading.build(), self.settled.get("table"), _gist)
        kept = [caution for caution in (*account.cautions, *of_profile.cautions) if caution.code == READ_AS_SAVED]
        return data.warning_of(kept[0]) if data is not None and kept else data, account

    def read(self) -> tuple[AnyData, Account]:
        """Before the scheme is applied."""
        data, account = self.examine()
        account.insist()
        assert data is not None
        return data, account

    def settle(self, account: Account) -> None:
        """Note how the tables were read, so that no later release reads them otherwise."""
        of_profile = self.examine_profile()[1]
        self.settled = {"table": ReadingSpec.of(account.settled)}
        if self.profile:
            self.settled["profile"] = ReadingSpec.of(of_profile.settled)

    def with_scheme(self, data: AnyData) -> AnyData:
        """And with the advances, which come after the time at which the scheme stops."""
        if self.scheme:
            lives = data.as_lives("A censoring scheme")
            data = under_scheme(lives, self.scheme.build(), self.scheme.units or None, self.reading.at_stop)
        for advance in self.advances:
            data = advance.applied_to(data.as_lives("Moving the clock on by hand"))
        return data

    def for_newer(self, name: str, table: TableSpec) -> "DataSpec":
        """A later file of the same test, read the same way. A stated stop time stays only if survivors rest on it.

        A column that had no role, such as one of failure times that was still empty, may now have one.
        """
        is_outdated = self.scheme and (self.scheme.times or self.scheme.inspections) and not self.scheme.units
        newer = self.duplicate(name=name, table=table, advances=[], **{"scheme": None} if is_outdated else {})
        if saved := newer.settled.get("table"):
            saved.layout, saved.columns = None, {role: column for role, column in saved.columns.items() if column}
        return newer

    def whole(self) -> AnyData:
        """The data with every level, even those that are left out."""
        return self.with_scheme(self.read()[0])

    def build(self) -> AnyData:
        whole = self.whole()
        return whole.without_levels(self.left_out) if self.left_out else whole


class DesignSpec(Spec):
    """With `change_times`, all units form one group that steps through the levels. The rest is as for a Design."""

    levels: list[Stresses] = []
    units: list[int] = []
    change_times: list[float] = []
    scheme: SchemeSpec = SchemeSpec()
    entry: list[float] = []
    masked: float = 0.0
    durations: list[float] = []  # each level's own, in place of the plan's

    @classmethod
    def of_plan(cls, plan: "Plan") -> "DesignSpec":
        levels = [to_four_digits(level.stress) for level in plan.levels]
        changes = [float(f"{time:.4g}") for time in plan.change_times]
        return cls(levels=levels, units=[int(count) for count in plan.design.units], change_times=changes)

    @property
    def has_scheme(self) -> bool:
        """Otherwise the plan's duration, or its fraction failed, ends the test."""
        return self.scheme.kind != "complete"

    def groups(self) -> tuple[list[Stresses | Profile], list[int]]:
        if self.change_times:
            return [Profile.stepped([0.0, *self.change_times], self.levels)], [sum(self.units)]
        return list(self.levels), self.units

    def build(self) -> Design:
        scheme = (
            Scheme.of("type1", time=self.durations) if self.durations and not self.has_scheme else self.scheme.build()
        )
        return Design(*self.groups(), scheme, self.entry or 0.0, self.masked)


class MissionSpec(Spec):
    """A mission, whose `weights` are durations for a cycle and otherwise shares."""

    kind: Kind = "shares"
    rows: list[Stresses]
    weights: list[float]

    @classmethod
    def of(cls, mission: Mission) -> "MissionSpec":
        return cls(kind=mission.kind, rows=[dict(row) for row in mission.stresses], weights=list(mission.weights))

    def build(self) -> Mission:
        if self.kind == "cycle":
            return Mission(self.rows, durations=self.weights)
        return Mission(self.rows, self.weights, fleet=self.kind == "fleet")


class AnalysisSpec(Spec):
    """A `mission` takes the place of the constant stress `use`, which may still name its groups."""

    use: Stresses = {}
    mission: MissionSpec | None = None
    quantiles: list[float] = Field(default=[0.1], min_length=1)
    times: list[float] = []
    level: float = 0.95
    sides: Literal["two", "lower", "upper"] = "two"
    interval: str | None = None
    resamples: int = 2000
    seed: int = 0
    log: LogSpec = LogSpec()
    on_test: ForecastSpec = ForecastSpec()
    in_service: ForecastSpec = ForecastSpec()

    @property
    def conditions(self) -> Stresses | Mission:
        if self.mission is None:
            return self.use
        mission = self.mission.build()
        groups = {name: group for name, group in self.use.items() if isinstance(group, str)}
        return mission.holding(
            {name: group for name, group in groups.items() if not find_name(name, mission.stresses[0])}
        )


class RequirementSpec(Spec):
    """At most `fraction` may fail by `life`, which is in `unit`, or else in the test's own unit.

    With the unit FIT, `life` is the greatest failure rate.
    """

    life: float
    unit: str = ""
    fraction: float = 0.1
    confidence: float = 0.9
    as_reliability: bool = False  # only how it is worded

    def in_time_unit(self, time_unit: str) -> LifeRequirement:
        return LifeRequirement(required_life(self.life, self.unit, self.fraction, time_unit), self.confidence)


class BayesSpec(Spec):
    """With `requested`, the Bayesian fit is the study's answer, and what its plans start from."""

    method: Literal["laplace", "mcmc"] = "mcmc"
    priors: dict[str, str] = {}
    other_priors: dict[str, str] | None = None
    chains: int = 4
    steps: int | None = None
    burn_in: int = 30
    requested: bool = False

    def sampling(self) -> SamplingOptions:
        if self.method != "mcmc":
            return SamplingOptions()
        return SamplingOptions(chains=self.chains, steps=self.steps, burn_in=self.burn_in)
