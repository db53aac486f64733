"""The adhesive-bond optimum beside surpyval, and the time from a slider to the redrawn page."""

import time
from functools import partial
from itertools import product
from statistics import median

import common
import numpy as np

import altcore
from altcore.study.samples.examples import ADHESIVE_BOND
from tests.support import context_of


def optimum():
    import surpyval
    from surpyval.test_planning import accelerated_test_plan

    stated = context_of(ADHESIVE_BOND).problem
    values = stated.values
    law = {"a": values["temperature_C"] * 11604.518, "b": float(np.exp(values["intercept"]))}

    def with_surpyval():
        settings = {"use_stress": 323.15, "high_stress": 393.15, "n": 300, "censor_time": 183}
        return accelerated_test_plan(
            surpyval.Weibull, surpyval.life_models.Exponential, law, values["shape"], **settings
        )

    (ours, plan), (theirs, rival) = (
        common.seconds(lambda: altcore.plan_test(stated.changed(), "two-level"), 30),
        common.seconds(with_surpyval),
    )
    same_units = altcore.evaluate_plan(
        plan.problem, [{"temperature_K": level} for level in rival.stresses], rival.units
    )
    print(f"altcore {1e3 * ours:.1f} ms, surpyval {1e3 * theirs:.0f} ms: {theirs / ours:.0f} times faster")
    print(
        f"standard error with whole units: ours {plan.whole_standard_error:.7f}, its plan "
        f"{same_units.standard_error:.7f}"
    )


def within_limits():
    """Sixty capacitors at two stresses, with limits that bind and without."""
    from tests.planning.test_laboratory import problem_for

    for design, life, limits in product(("region", None), (15, 200), ({"chambers": 2}, {"chambers": 2, "sockets": 30})):
        free, limited = (
            common.seconds(partial(planned, problem_for(median=life, **each), design), 5)[0] for each in ({}, limits)
        )
        print(f"{design or 'recommended'}, {life} h, {limits}: {1e3 * limited:.0f} ms, {limited / free:.1f} times")


def planned(problem, design):
    return altcore.plan_test(problem.changed(), design)


def slider():
    shown = """() => [document.querySelector('[data-testid=stMain] h3')?.innerText,
        document.querySelector('.js-plotly-plot')?.data?.at(-1).x[0]]"""
    with common.in_a_browser() as visit:
        user = visit("plan").click("See an example")
        user.traces()
        page, thumb = user.page, user.page.get_by_role("slider", name="Duration")

        def drag():
            box = thumb.locator("../..").bounding_box()  # the input itself is hidden
            x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
            page.mouse.move(x, y)
            page.mouse.down()
            page.mouse.move(x - 14, y)
            return page.mouse.up

        def key():
            thumb.focus()
            return lambda: page.keyboard.press("ArrowRight")

        for move in (drag, key):
            times = []
            for _ in range(11):
                before, finish, start = page.evaluate(shown), move(), time.perf_counter()
                finish()
                page.wait_for_function(f"before => ({shown})().every((now, i) => now && now !== before[i])", arg=before)
                times.append(time.perf_counter() - start)
                user.settle()
            print(
                f"{move.__name__} to new sentence and chart: median {median(times):.2f} s, longest {max(times):.2f} s"
            )


if __name__ == "__main__":
    common.run_chosen(optimum, within_limits, slider)
