"""Censoring schemes, and the simulator that replays them."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from altcore import Design, InputError, Model, Profile, Scheme, Step, apply_scheme, check_scheme, infer_scheme, simulate
from altcore.failure_times.replay import design_of
from altcore.failure_times.rows import FailureRows
from altcore.models import quantities
from altcore.models.distributions import DISTRIBUTIONS
from altcore.simulation.draw import draw_samples, generator
from altcore.simulation.expected import expected_sample
from tests.support import life_data, paper, predicted, typical, volts

SCHEMES = {
    "complete": Scheme(),
    "type1": Scheme.of("type1", [90, 40]),
    "type2": Scheme.of("type2", failures=[8, 12]),
    "type2 overall": Scheme.of("type2", failures=25, overall=True),
    "progressive": Scheme.of("progressive", removals=[3, 0, 0, 2, 0, 1, 0, 6]),
    "progressive overall": Scheme.of("progressive", removals=[1] * 20, overall=True),
    "inspections": Scheme.of("inspections", inspections=[25, 50, 75]),
    "hybrid1": Scheme.of("hybrid1", 60, 10),
    "hybrid2": Scheme.of("hybrid2", 60, 10),
    "hybrid1 overall": Scheme.of("hybrid1", 50, 20, overall=True),
    "hybrid2 overall": Scheme.of("hybrid2", 50, 20, overall=True),
}
WEIBULL = typical("weibull")


def failures_in(scheme, runs=4000, units=20):
    design = Design(volts(1, 2), [units] * 2, scheme)
    lives = design.lives(WEIBULL[0])
    theta = lives.space.point(WEIBULL[1])[None]
    return draw_samples(lives, theta, design, runs, generator(0)).failures(2), expected_sample(
        lives, theta, design.pools()
    ).failures(2)[0]


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_simulated_lives_follow_the_model(name):
    ramp = Profile((Step(0, {"volts": 0.5}, {"volts": 3}),), end=70)
    for seed, target in enumerate(("scale", "hazard", *DISTRIBUTIONS[name].parameters[1:2])):
        model, values = typical(name, target)
        for level in [{"volts": 2}, Profile.stepped([0, 30, 60], volts(1, 3, 2)), *[ramp] * (target == "scale")]:
            data = simulate(model, values, Design([level], [1500]), seed)
            assert stats.kstest(predicted(model, values, quantities.cdf, data.upper, level), "uniform").pvalue > 0.005


@pytest.mark.parametrize("name", SCHEMES)
def test_simulated_data_obey_their_scheme_which_can_be_inferred(name):
    for seed in range(8):
        data = simulate(*WEIBULL, Design(volts(1, 2), [20, 20], SCHEMES[name]), seed)
        check_scheme(data, SCHEMES[name])
        check_scheme(data, inferred := infer_scheme(data))
        assert data.per_level(data.count).tolist() == [20, 20]
        if not name.startswith(("hybrid", "inspections")):
            assert inferred == SCHEMES[name]


@pytest.mark.parametrize("name", [name for name in SCHEMES if not name.startswith("hybrid")])
def test_expected_data_have_the_simulated_number_of_failures(name):
    simulated, expected = failures_in(SCHEMES[name])
    assert simulated.mean(axis=0) == pytest.approx(expected, abs=0.25)


def test_a_seed_repeats_and_another_differs():
    first, again, other = (simulate(*WEIBULL, Design(volts(1), [9]), seed).lower.tolist() for seed in (5, 5, 6))
    assert first == again != other


@pytest.mark.parametrize("overall", [False, True])
def test_progressive_removal_at_the_last_failure_only_is_type_2(overall):
    schemes = (
        Scheme.of("progressive", removals=[0] * 7 + [32 if overall else 12], overall=overall),
        Scheme.of("type2", failures=8, overall=overall),
    )
    first, second = (simulate(*WEIBULL, Design(volts(1, 2), [20, 20], scheme), 7).to_frame() for scheme in schemes)
    assert first.equals(second)


@pytest.mark.parametrize("overall", [False, True])
def test_progressive_waiting_times_are_exponential_spacings(overall):
    removals = [3, 0, 4, 0, 8]
    design = Design(
        volts(1, 1), [10, 10] if overall else [20, 20], Scheme.of("progressive", removals=removals, overall=overall)
    )
    lives = design.lives(Model("exponential"))
    block = draw_samples(lives, np.zeros((1, 1)), design, 20_000, generator(1)).blocks[0]
    times = np.sort(np.where((block.failed > 0) & (overall | (block.group == 0)), np.exp(block.clock), np.inf), axis=1)[
        :, :5
    ]
    assert times.mean(axis=0) == pytest.approx(np.cumsum(1 / np.array([20, 16, 15, 10, 9])), rel=0.025)


def test_hybrids_bound_the_failures_from_each_side():
    assert failures_in(SCHEMES["hybrid1"])[0].max() == 10 == failures_in(SCHEMES["hybrid2"])[0].min()


@pytest.mark.parametrize(
    "scheme, units, survivors",
    [
        (Scheme.of("type1", 10), 7, [(10, 4)]),
        (Scheme.of("type2", failures=3), 7, [(8, 4)]),
        (Scheme.of("hybrid1", 10, 5), 7, [(10, 4)]),
        (Scheme.of("hybrid1", 10, 3), 7, [(8, 4)]),
        (Scheme.of("hybrid2", 10, 2), 7, [(10, 4)]),
        (Scheme.of("hybrid2", 6, 3), 7, [(8, 4)]),
        (Scheme.of("progressive", removals=[2, 0, 1]), None, [(2, 2), (8, 1)]),
    ],
)
def test_survivors_are_made_from_the_failures_and_the_scheme(scheme, units, survivors):
    data = apply_scheme(life_data([5, 2, 8]), scheme, units)
    assert list(zip(data.lower[~data.failed], data.count[~data.failed])) == survivors and data.scheme == scheme


@pytest.mark.parametrize(
    "scheme, units, words",
    [
        (Scheme.of("type1", 6), 7, "failed at 8, after the scheme"),
        (Scheme.of("type2", failures=4), 7, "only 3 failures"),
        (Scheme.of("type2", failures=2), 7, "ended the test at 5"),
        (Scheme(), 7, "no survivors"),
        (Scheme.of("progressive", removals=[2, 0, 1]), 9, "make 6 units, but there are 9"),
        (Scheme.of("type1", 9), 2, "list 3 units"),
        (Scheme.of("inspections", inspections=[4, 9]), 3, "no inspection time"),
        (Scheme.of("type1", [9, 9]), 3, "2 levels"),
    ],
)
def test_a_contradiction_is_explained(scheme, units, words):
    with pytest.raises(InputError, match=words):
        apply_scheme(life_data([5, 2, 8]), scheme, units)


def test_a_survivor_at_the_wrong_time_contradicts_the_scheme(motorettes):
    with pytest.raises(InputError, match="survivor at 170 °C left the test at 5448"):
        check_scheme(motorettes, Scheme.of("type1", 8064))


@pytest.mark.parametrize("preset", ["paper1", "paper2", "paper4", "paper5"])
def test_the_papers_schemes_are_inferred(preset):
    data = paper(preset)[1]
    assert infer_scheme(replace(data, scheme=None)) == data.scheme


def test_units_taken_off_early_are_replayed():
    data = life_data([2, 3, 4, 7, 9, 12], [True, False, True, False, True, False], [1, 4, 1, 3, 1, 5])
    design = design_of(FailureRows(Model("exponential"), data))
    replay = simulate(Model("exponential"), {"scale": 1e9}, design)
    assert replay.units == 15 and replay.lower == pytest.approx([3, 7, 12]) and replay.count[0] == 4
