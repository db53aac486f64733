"""The ten published degradation tests, which can't be redistributed."""

import json

import pandas as pd
import pytest

import altcore
from tests.support import ROOT

FOLDER = ROOT.parent / "shared" / "degradation"
ANSWERS = json.loads((FOLDER / "answers.json").read_text()) if FOLDER.exists() else {"fits": [], "plans": []}
needed = pytest.mark.skipif(not FOLDER.exists(), reason="The published degradation tests are not here.")


def of_kinds(*kinds):
    cases = [case for case in ANSWERS["fits"] if case["kind"] in kinds]
    return pytest.mark.parametrize("case", cases, ids=[case["id"] for case in cases])


def named(name):
    return next(case for case in ANSWERS["fits"] if case["id"] == name)


def frame_of(case):
    return pd.read_csv(FOLDER / case["file"])


def data_of(case):
    return altcore.read_degradation(FOLDER / case["file"])


def model_of(case, **changes):
    is_from_zero = case.get("through_origin") or case.get("path") == "origin"
    settings = {"response": case["response"], "power": case.get("q", 1), "error": case.get("error", "normal")}
    settings |= {"threshold": case["threshold"], "direction": case["direction"], "start": 0 if is_from_zero else None}
    return altcore.DegradationModel(case["relations"], **settings | changes)


def fit_of(case, **changes):
    return altcore.fit(model_of(case, **changes), data_of(case), use=case["use"])
