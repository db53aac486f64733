"""The editor for priors."""

import re
from collections.abc import Sequence

import streamlit as st

from altcore.errors import InputError
from altcore.inference.bayes.priors import Prior
from altcore.models.model import WEAK_FRACTION
from altcore.models.parameters.space import Space, telling_aliases, usual_aliases
from altcore.wording import number
from pages.editors.models import starting_value
from pages.ui import bind, show

_FORMULAS = (
    "uniform(low, high), loguniform(low, high), normal(mean, sd), lognormal(mean of log, sd of log), gamma(shape, "
    "rate), exponential(rate), weibull(shape, scale) or 1/x. Add bounds as in gamma(2, 1, low=1), or a dependence as "
    "in gamma(3.25, 5*C)."
)


def _range_of(text: str) -> list[float] | None:
    """Read even while its ends are the wrong way round, as they are halfway through being typed."""
    match = re.fullmatch(r"between\(([-+.\de]+), *([-+.\de]+)(?:, *([.\de-]+))?\)", text)
    try:
        return [float(part or 0.95) for part in match.groups()] if match else None
    except ValueError:
        return None


def _as_range(numbers: Sequence[float]) -> str:
    return f"between({', '.join(f'{value:.10g}' for value in numbers)})"


def describe_priors(space: Space, priors: dict[str, str]) -> str:
    def words(text: str) -> str:
        return f"{number(ends[0], 3)} to {number(ends[1], 3)}" if (ends := _range_of(text)) else text

    return "; ".join(f"{space.title(name)} {words(text)}" for name, text in priors.items())


def starting_range(space: Space, name: str, values: dict[str, float]) -> str:
    centre = values.get(name, starting_value(space, name))
    ends = (
        (centre / 2, centre * 2)
        if space.alias(name).positive
        else (centre - 0.3 * (abs(centre) or 1), centre + 0.3 * (abs(centre) or 1))
    )
    return _as_range([*(float(f"{end:.2g}") for end in ends), 0.95])


def _row(
    space: Space, priors: dict[str, str], name: str, unset: str | None, values: dict[str, float], tag: str
) -> None:
    title, form, details = st.columns([2.2, 1.7, 5], vertical_alignment="center")
    title.markdown(f"**{show.escape(space.title(name))}**", help=show.escape(space.aliases[name].meaning))
    forms = [*([unset] if unset else []), "Range", "Distribution"]

    def switch(chosen: str) -> str | None:
        if chosen != "Distribution":
            return starting_range(space, name, values) if chosen == "Range" else None
        stated = Prior.parse(priors.get(name) or starting_range(space, name, values)).for_parameter(
            name, space.aliases[name].positive
        )
        return f"{stated.kind}({', '.join(f'{value:.4g}' for value in stated.numbers)})"

    def form_of(text: str | None) -> str:
        if text is None:
            return forms[0]
        return "Range" if _range_of(text) else "Distribution"

    with form:
        bind.bound(
            st.selectbox,
            priors,
            name,
            f"{tag} of {name}",
            shown=form_of,
            read=switch,
            options=forms,
            label_visibility="collapsed",
        )
    if name not in priors:
        return
    if (numbers := _range_of(priors[name])) is None:
        with details:
            bind.bound(
                st.text_input,
                priors,
                name,
                f"Distribution of {name}",
                read=lambda text: Prior.parse(text) and text.strip(),
                variant=tag,
                help=show.escape(_FORMULAS),
            )
        return
    for position, (label, column) in enumerate(zip(("From", "To", "Probability (%)"), details.columns(3))):
        scale = 100 if position == 2 else 1

        def read(value: float | None, position: int = position, scale: int = scale) -> str:
            if value is None:
                raise InputError("This can't be empty.")
            ends = _range_of(priors.get(name, "")) or numbers
            return _as_range([*ends[:position], value / scale, *ends[position + 1 :]])

        def shown(_text: str, number: float = numbers[position] * scale) -> float:
            return float(f"{number:.10g}")

        with column:
            bind.bound(
                st.number_input,
                priors,
                name,
                label,
                shown=shown,
                read=read,
                variant=tag,
                format="%g",
                step=0.1 if scale == 1 else 1.0,
            )


def priors_editor(
    space: Space, priors: dict[str, str], unset: str | None, values: dict[str, float] | None = None, tag: str = "Prior"
) -> None:
    """A row for each free parameter. `unset` words the choice of no prior; with None, every parameter gets one.

    `values` centres a range that is newly chosen.
    """
    stated = space.complete([], [space.aliases[name] for name in priors if name in space.aliases])
    for name in set(priors) - {alias.name for alias in stated}:
        del priors[name]
    preferred = [each for each in space.aliases.values() if space.own_name(each) == WEAK_FRACTION]
    preferred += [each for each in usual_aliases(space) if space.own_name(each) != "activation_energy"]
    order = {name: position for position, name in enumerate(space.aliases)}
    rows = space.complete(stated, [*preferred, *telling_aliases(space)])
    for alias in sorted(rows, key=lambda alias: order[alias.name]):
        if unset is None:
            priors.setdefault(alias.name, starting_range(space, alias.name, values or {}))
        _row(space, priors, alias.name, unset=unset, values=values or {}, tag=tag)
    others = [name for name, s in space.aliases.items() if s not in rows and space.is_free(s)]

    def respell() -> None:
        if name := st.session_state[f"respell-{tag}"]:
            # The new alias goes first, so any prior it makes redundant is the one to leave.
            earlier = dict(priors)
            priors.clear()
            priors.update({name: starting_range(space, name, values or {})} | earlier)
            st.session_state[f"respell-{tag}"] = None

    if others:
        with st.popover("Give a prior in another form", type="tertiary"):
            st.selectbox(
                "Give a prior to",
                others,
                None,
                lambda name: f"{name}: {space.aliases[name].meaning}",
                f"respell-{tag}",
                on_change=respell,
            )
