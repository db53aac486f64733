"""Schemes meet data: infer the scheme, check data against it, and make the censored rows it implies."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from altcore.arrays import Array
from altcore.data.life import LifeData
from altcore.data.scheme import Rule, Scheme
from altcore.data.times import just_after, same_time
from altcore.errors import Caution, InputError

FEW_FAILURES = 15  # below this, one failure more or less moves the limits noticeably
_MOST_WITHDRAWAL_TIMES = 12
_MOST_LEVELS_TO_INFER = 300


def _failure_times(data: LifeData) -> Array:
    return np.sort(np.repeat(data.upper[data.failed], data.count[data.failed].astype(int)))


def _removals(data: LifeData) -> Array | None:
    """The survivors withdrawn at each failure, or None if any left at another time."""
    times = _failure_times(data)
    left = data.lower[~data.failed]
    position = np.searchsorted(times, just_after(left), side="right") - 1
    if not len(times) or (position < 0).any() or not same_time(times[position], left).all():
        return None
    return np.bincount(position, data.count[~data.failed], minlength=len(times)).astype(int)


def _withdrawals(data: LifeData, end: float) -> tuple[tuple[float, float], ...]:
    """Planned ends before `end` with their shares, by the Kaplan-Meier estimate of the censoring times."""
    order = np.lexsort((~data.failed, data.last_seen))
    time = data.last_seen[order]
    count = data.count[order]
    left = ~data.failed[order]
    staying = np.cumprod(1 - left * count / np.cumsum(count[::-1])[::-1])
    share = -np.diff(staying, prepend=1.0)
    early = (share > 0) & (time < end) & (time > 0)
    times, position = np.unique(time[early], return_inverse=True)
    shares = np.bincount(position, share[early])
    parts = np.array_split(np.arange(len(times)), min(len(times), _MOST_WITHDRAWAL_TIMES) or 1)
    return tuple((float(times[part[len(part) // 2]]), float(shares[part].sum())) for part in parts if len(part))


def _inspection_times(level: LifeData, everything: LifeData) -> tuple[float, ...]:
    """The level's own interval ends, and those of other levels that don't contradict its intervals."""

    def ends(data: LifeData) -> Array:
        span = data.failed & ~data.exact
        return np.union1d(data.lower[span], data.upper[span])

    others = ends(everything)
    span = level.failed & ~level.exact
    inside = np.searchsorted(np.sort(level.lower[span]), others) > np.searchsorted(
        np.sort(level.upper[span]), others, "right"
    )
    times = np.union1d(np.union1d(ends(level), others[~inside]), [level.last_seen.max()])
    return tuple(times[(times > 0) & (times <= level.last_seen.max())].tolist())


def _one_shot_rule(level: LifeData) -> Rule:
    times, position = np.unique(level.last_seen, return_inverse=True)
    opened = np.bincount(position, level.count)[times > 0]
    return Rule("one_shot", inspections=tuple(times[times > 0].tolist()), opened=tuple(opened.tolist()))


def _seen_once(data: LifeData) -> bool:
    """Whether no failure is known to have been working at an earlier time."""
    return not data.lower[data.failed].any()


def _looks_one_shot(data: LifeData) -> bool:
    """Repeated inspections can give such rows too, but only if each level's failures all came before its first."""
    if not data.failures or not _seen_once(data) or data.exact.any() or len(np.unique(data.last_seen)) < 2:
        return False
    first = np.full(len(data.level_rows), np.inf)
    np.minimum.at(first, data.level, data.last_seen)
    is_later = data.last_seen > just_after(first[data.level])
    return bool((is_later & data.failed).any() or not is_later.any())


def timed_rule(level: LifeData) -> Rule:
    """Stopped by time, when the last unit was seen."""
    end = float(level.last_seen.max())
    return Rule("type1", time=max(end, 1e-300), withdrawals=_withdrawals(level, end))


def infer_rule(level: LifeData, everything: LifeData) -> Rule:
    judged_by = level if level.failures else everything
    end = float(level.last_seen.max())
    if end > 0 and 2 * (judged_by.count @ judged_by.exact) < judged_by.failures:
        return Rule(
            "inspections", inspections=_inspection_times(level, everything), withdrawals=_withdrawals(level, end)
        )
    if level.failed.all():
        # The level may have been under a common stopping time that it never reached.
        stops = np.unique(everything.lower[~everything.failed])
        common = len(stops) == 1 and stops[0] > everything.upper[everything.failed].max()
        return Rule("type1", time=float(stops[0])) if common else Rule()
    if (removals := _removals(level)) is not None:
        if not removals[:-1].any():
            return Rule("type2", failures=level.failures)
        return Rule("progressive", removals=tuple(removals.tolist()))
    return timed_rule(level)


def _stopped_by_time(data: LifeData) -> list[Rule] | None:
    """The commonest test: at each level, exact failures and then all survivors at one later time."""
    ends = data.longest_times()
    running = ~data.failed
    is_last = data.last_seen == ends[data.level]
    if (is_last != running).any() or (data.exact == running).any() or not ends.all():
        return None
    if same_time(data.last_seen[data.failed], ends[data.level[data.failed]]).any():
        return None
    return [Rule("type1", time=end) for end in ends.tolist()]


def _rule_of_each_level(data: LifeData) -> list[Rule]:
    rules, all_one_shot = [], _looks_one_shot(data)
    for position in range(len(data.level_rows)):
        level = data.take(data.level == position)
        is_one_shot = level.last_seen.any() and (all_one_shot or _looks_one_shot(level))
        rules.append(_one_shot_rule(level) if is_one_shot else infer_rule(level, data))
    return rules


def infer_scheme(data: LifeData) -> Scheme:
    """The simplest censoring scheme that the `data` agree with."""
    rules = _stopped_by_time(data) or _rule_of_each_level(data)
    is_timed = len(rules) > 1 and any(rule.kind == "type1" for rule in rules) and data.exact[data.failed].all()
    # A count of failures over all levels stops them at a failure, which is then the last thing seen.
    if is_timed and data.failures and same_time(data.upper[data.failed].max(), data.last_seen.max()):
        pooled = infer_rule(data, data)
        if pooled.counts_failures:
            return Scheme((pooled,), overall=True)
    return Scheme.per_level(rules)


def scheme_of(data: LifeData) -> Scheme:
    """As stated, or else as inferred. A small test counts as stopped at a failure only if the user says so.

    A failure that is logged at the planned end looks just the same, and that reading gives the lower limit on life.
    """
    if data.scheme:
        return data.scheme
    inferred = infer_scheme(data)
    if data.failures >= FEW_FAILURES or all(rule.kind != "type2" for rule in inferred.rules):
        return inferred
    return stopped_by_time(data, inferred, lambda rule: rule.kind == "type2")


def stopped_by_time(data: LifeData, scheme: Scheme, replaced: Callable[[Rule], bool]) -> Scheme:
    """The scheme with some of its rules replaced by a stop at the time when the level's last unit was seen."""
    rules = {level: rule for rule, members in scheme.pools(len(data.level_rows)) for level in members}
    return Scheme.per_level(
        [timed_rule(data.take(data.level == level)) if replaced(rule) else rule for level, rule in rules.items()]
    )


def scheme_doubts(data: LifeData) -> list[Caution]:
    """Says so where `scheme_of` took the cautious reading."""
    if data.scheme or not 0 < data.failures < FEW_FAILURES or len(data.level_rows) > _MOST_LEVELS_TO_INFER:
        return []
    if scheme_of(data) == infer_scheme(data):
        return []
    message = (
        "The last failure is logged at the time when the survivors were taken off. The test is taken as stopped at "
        "that time, which gives the more cautious limit on life. If it was planned to stop at that failure, give the "
        "censoring scheme as Type II."
    )
    return [Caution("scheme_assumed", message)]


def _check_one_shot(rule: Rule, pool: LifeData, where: str) -> None:
    if not _seen_once(pool):
        raise InputError(
            f"A unit that failed {where} was seen working at {pool.lower[pool.failed].max():g}, but a one-shot unit is "
            "opened only once. Give each failure as an interval from 0 to its opening, or choose inspections."
        )
    if not rule.inspections:
        return
    listed = same_time(pool.last_seen[:, None], np.array(rule.inspections)).any(axis=1)
    if not listed.all():
        raise InputError(
            f"A unit {where} was opened at {pool.last_seen[~listed][0]:g}, which is no opening time. Add it to the "
            "list, or leave the list empty."
        )


def _pools(data: LifeData, scheme: Scheme) -> list[tuple[Rule, list[int], LifeData, str]]:
    return [
        (
            rule,
            levels,
            data.take(np.isin(data.level, levels)),
            f"at {data.levels[levels[0]].label}" if len(levels) == 1 and len(data.levels) > 1 else "in the test",
        )
        for rule, levels in scheme.pools(len(data.levels))
    ]


def _stop_time(rule: Rule, pool: LifeData, where: str) -> float:
    """When the rule ended this pool, checked against its failures."""
    times = _failure_times(pool)
    if rule.kind != "inspections" and not pool.exact[pool.failed].all():
        raise InputError(f"Some failures {where} are intervals, which this scheme can't give. Choose inspections.")
    if rule.counts_failures and rule.kind != "hybrid1" and len(times) < rule.failures:
        raise InputError(
            f"The scheme runs to failure {rule.failures}, but there are only {len(times)} failures {where}. Correct "
            "the number of failures, or choose a scheme that stops at a time."
        )
    deciding = times[rule.failures - 1] if rule.counts_failures and len(times) >= rule.failures else np.inf
    stop = float(rule.stop(deciding, rule.time))
    if len(times) and times[-1] > stop and not same_time(times[-1], stop):
        raise InputError(
            f"A unit {where} failed at {times[-1]:g}, after the scheme ({rule.describe()}) ended the test at "
            f"{stop:g}. Correct that time or the scheme."
        )
    return stop


def check_scheme(data: LifeData, scheme: Scheme) -> None:
    """Raise an error that says how the `data` contradict the `scheme`, if they do."""
    for rule, _, pool, where in _pools(data, scheme):
        if rule.kind == "one_shot":
            _check_one_shot(rule, pool, where)
            continue
        rule.check_units(pool.units, where)
        stop = _stop_time(rule, pool, where)
        left = pool.lower[~pool.failed]
        if rule.kind == "progressive":
            found = _removals(pool)
            # Tied failures share a time, so only the total withdrawn at each time can be compared.
            tie = np.unique(_failure_times(pool), return_inverse=True)[1]
            if found is None or len(found) != rule.failures or (np.bincount(tie, found - rule.removals) != 0).any():
                seen = "at times when nothing failed" if found is None else ", ".join(map(str, found))
                raise InputError(
                    f"The scheme withdraws {', '.join(map(str, rule.removals))} {where}, but the data withdraw "
                    f"{seen}. Correct the removals."
                )
        elif not rule.withdrawals and len(off := left[~same_time(left, stop)]):
            ending = "no unit is taken off" if np.isinf(stop) else f"survivors leave at {stop:g}"
            raise InputError(
                f"A survivor {where} left the test at {off[0]:g}, but under the scheme ({rule.describe()}) {ending}. "
                "Correct that row, or let the scheme be inferred."
            )
        if rule.kind == "inspections":
            ends = np.concatenate([pool.lower[pool.failed], pool.upper[pool.failed]])
            if len(off := ends[~same_time(ends[:, None], np.array([0, *rule.inspections])).any(axis=1)]):
                raise InputError(
                    f"A failure {where} is dated by {off[0]:g}, which is no inspection time. Add it to the list."
                )


def apply_scheme(data: LifeData, scheme: Scheme, units: int | Sequence[int] | None = None) -> LifeData:
    """The `data` with a `scheme` attached.

    Units that `units` (one number for each level) or the removals call for are added as survivors.
    """
    levels = len(data.levels)
    listed = data.per_level(data.count)
    wanted = listed if units is None else np.atleast_1d(np.array(units, dtype=float))
    if len(wanted) != levels and (len(wanted) != 1 or scheme.overall):
        raise InputError(f"Give the number of units at each of the {levels} levels.")
    missing = wanted - listed
    if (missing < 0).any() or (missing != missing.round()).any():
        level = int(np.argmin(missing))
        raise InputError(
            f"The data list {listed[level]:g} units at {data.levels[level].label}, but the scheme has "
            f"{missing[level] + listed[level]:g}. Give a whole number of units, at least as large."
        )
    if any(rule.kind == "one_shot" for rule in scheme.rules):
        if missing.any():
            raise InputError("One-shot units each have their own time, so survivors can't be added. List them all.")
        check_scheme(data, scheme)
        # The data say how many units were opened at each time.
        rules = [_one_shot_rule(pool) if rule.kind == "one_shot" else rule for rule, _, pool, _ in _pools(data, scheme)]
        return replace(data, scheme=Scheme.per_level(rules))
    added: list[tuple[int, float, float]] = []
    for rule, members, pool, where in _pools(data, scheme):
        stop = _stop_time(rule, pool, where)
        if rule.kind == "progressive" and pool.failed.all() and any(rule.removals):
            if len(members) > 1:
                raise InputError("The removals don't say which level each survivor came from. Add a 'removed' column.")
            rule.check_units(
                rule.failures + sum(rule.removals) if units is None else pool.units + missing[members[0]], where
            )
            added += [(members[0], time, count) for time, count in zip(_failure_times(pool), rule.removals) if count]
        elif missing[members].any() and np.isinf(stop):
            raise InputError(f"A complete test has no survivors, but fewer failures than units are listed {where}.")
        else:
            added += [(level, stop, missing[level]) for level in members if missing[level]]
    if added:
        level_of, time, count = map(np.array, zip(*added))
        grown = data.take(np.concatenate([np.arange(len(data)), data.level_rows[level_of]]))
        if data.entry is not None or data.each_mode:
            raise InputError("Survivors can't be added to rows with ages at entry, or for each mode. List them all.")
        grown.lower[len(data) :], grown.upper[len(data) :], grown.count[len(data) :] = time, np.inf, count
        data = grown
    check_scheme(data, scheme)
    return replace(data, scheme=scheme)
