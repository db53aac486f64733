"""Simulation studies."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import altcore
from altcore import Design, Experiment, Model, Scheme, run_experiment
from altcore.study.samples.examples import SIMULATION_PRESETS
from tests.support import example_experiment, typical, volts

PIVOT = Experiment(
    Model("exponential"), {"scale": 50}, Design([{}], [12], Scheme.of("type2", failures=4)), parameters=False
)
SMALL = Experiment(
    *typical("weibull"),
    Design(volts(1, 2), [10, 10], Scheme.of("type1", 90)),
    {"volts": 0.7},
    [20, 40],
    ["wald", "r-star"],
    600,
)


def rows(experiment, **options):
    return run_experiment(experiment, **options).table


def test_paper_5(papers):
    known = papers["bs_partial"]["simulation"]
    table = rows(replace(example_experiment("paper5"), sizes=[100], replications=4000)).set_index("quantity")
    for name, mean in known["mean"].items():
        error = known["sd"][name] * np.sqrt(1 / 1000 + 1 / 4000)
        assert table.loc[name, "mean"] == pytest.approx(mean, abs=3 * error)
        assert table.loc[name, "sd"] == pytest.approx(known["sd"][name], abs=3 * error)


def test_coverage_and_every_measure_in_a_case_with_a_pivot():
    table = rows(replace(PIVOT, methods=["r-star", "wald"], replications=20_000)).set_index("method")
    ratio, wald = stats.gamma(4, scale=1 / 4), table.loc["wald"]
    exact = {
        "lower_too_high": ratio.sf(np.exp(0.98)),
        "upper_too_low": ratio.cdf(np.exp(-0.98)),
        "mean": wald["truth"],
        "mse": wald["truth"] ** 2 / 4,
        "relative_error": 0.5,
        "length": wald["truth"] * 2 * np.sinh(0.98),
        "no_estimate": 0,
    }
    for name, value in exact.items():
        assert wald[name] == pytest.approx(value, abs=3.5 * wald[f"{name}_mc"]), name
    assert wald["mean_mc"] == pytest.approx(wald["truth"] / 2 / 20_000**0.5, rel=0.03)
    assert table.loc["r-star", ["lower_too_high", "upper_too_low"]].tolist() == pytest.approx([0.025] * 2, abs=0.0035)


def test_bootstrap_t_is_exact_with_a_pivot_even_from_39_resamples():
    row = rows(replace(PIVOT, methods=["bootstrap-t"], resamples=39, replications=8000)).iloc[0]
    assert [row["lower_too_high"], row["upper_too_low"]] == pytest.approx([0.025] * 2, abs=0.0055)


def test_the_default_interval_holds_each_side_where_wald_does_not():
    design = Design(volts(1, 1.5, 2.2), [12, 9, 9], Scheme.of("type2", failures=[5, 5, 5]))
    table = rows(replace(SMALL, design=design, sizes=(), replications=5000, parameters=False)).set_index("method")
    assert table.loc["r-star", ["lower_too_high", "upper_too_low"]].between(0.017, 0.033).all()
    assert table.loc["wald", "lower_too_high"] > 0.05


def test_a_seed_gives_one_result_for_any_workers_and_on_a_cluster():
    alone = rows(SMALL)
    assert alone.equals(rows(SMALL, workers=2)) and not alone.equals(rows(replace(SMALL, seed=1)))
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
        worker_dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        assert alone.equals(rows(SMALL, scheduler=cluster.scheduler_address))


def test_cancelling_keeps_the_runs_so_far():
    def cancel(share):
        if share > 0.3:
            raise altcore.Cancelled

    found = run_experiment(SMALL, progress=cancel)
    assert not found.complete and set(found.table["runs"]) == {250} and set(found.table["units"]) == {20, 40}


def test_runs_without_an_estimate_are_counted():
    sparse = replace(PIVOT, design=Design([{}], [5], Scheme.of("type1", 10)), methods=["wald"], replications=4000)
    assert rows(sparse)["no_estimate"][0] == pytest.approx(np.exp(-1), abs=0.025)


@pytest.mark.parametrize("name", ["exponential", "generalized_logistic"])
def test_a_wrong_model_is_biased(name):
    table = rows(
        replace(SMALL, fitted=Model(name, {"volts": "inverse_power"}), sizes=[600], methods=["wald"], replications=40)
    )
    assert table["quantity"].tolist() == ["B10"] and table["relative_absolute_bias"][0] > 0.1


def test_bayesian_methods_agree_with_each_other():
    table = rows(replace(SMALL, methods=["laplace", "mcmc"], sizes=[40], replications=4, times=[30])).set_index(
        ["method", "quantity"]
    )
    assert table.loc["laplace", "mean"].tolist() == pytest.approx(table.loc["mcmc", "mean"].tolist(), rel=0.03)
    assert (table["no_estimate"] == 0).all()


@pytest.mark.parametrize("name", SIMULATION_PRESETS)
def test_every_preset_runs(name):
    table = rows(replace(example_experiment(name), replications=8))
    assert sorted(set(table["units"])) == SIMULATION_PRESETS[name].simulation.sizes and table["no_estimate"].min() < 1


def test_a_true_value_of_zero_has_no_relative_bias():
    table = rows(replace(example_experiment("paper5"), sizes=[100], replications=8)).set_index("quantity")
    assert table.loc[["intercept"], "truth"].eq(0).all()
    assert table.loc[["intercept"], ["relative_absolute_bias", "relative_error"]].isna().all(axis=None)
