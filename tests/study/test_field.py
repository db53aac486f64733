"""Test and field, and the form from which planning starts."""

import math
from dataclasses import replace

import pytest

import altcore
from altcore import InputError
from altcore.planning.demonstration import other_sizes
from altcore.report.field import field_section, field_sentences
from altcore.report.script import as_python
from altcore.study.field import Equivalence
from altcore.study.field_spec import FITTED, FieldSpec
from altcore.study.plan_form import PlanForm, demonstration_of
from altcore.study.samples.presets import preset_study
from altcore.study.saving.file import Study
from altcore.study.specs import MissionSpec
from tests.support import context_of

HEAT = "temperature_C"


def stated(model, test=None, use=None, **settings):
    spec = FieldSpec(**settings)
    spec.choose(model)
    spec.test |= test or {}
    spec.service.use |= use or {}
    return spec


@pytest.mark.parametrize("celsius, factor", [(150, 259.2), (135, 128.0), (125, 77.6), (85, 8.0)])
def test_the_usual_arrhenius_factors_both_ways(celsius, factor):
    there = Equivalence.of(stated("arrhenius", {HEAT: celsius}, failure_rate=1000), None)
    assert there.factor == pytest.approx(factor, abs=0.05) and there.years == pytest.approx(there.factor / 8.76)
    assert there.failure_rate == pytest.approx(1000 / there.factor)
    back = Equivalence.of(stated("arrhenius", {HEAT: celsius}, given="years", years=there.years), None)
    assert back.test_time == pytest.approx(1000)


def test_the_q10_rule_and_kilojoules():
    found = Equivalence.of(stated("q10", {HEAT: 55}, {HEAT: 25}, given="years", years=2), None)
    assert found.test_time / 24 == pytest.approx(91.25) and "for 2,190 h" in field_sentences(found)[0]
    assert "(kJ/mol) 67.5" in field_section(Equivalence.of(stated("arrhenius", in_kilojoules=True), None)).notes[0]


def test_cycles_become_years_by_the_cycles_a_day():
    found = Equivalence.of(stated("coffin_manson", per_day=4), None)
    assert found.years == pytest.approx(1000 * 2.5**1.9 / (4 * 365))
    solder = Equivalence.of(stated("norris_landzberg", per_day=99), None)
    heat = math.exp(0.122 * 11604.518 * (1 / 333.15 - 1 / 373.15))
    assert solder.years == pytest.approx(1000 * 2.5**1.9 * (6 / 48) ** 0.333 * heat / (6 * 365))


def test_a_mission_s_rows_share_the_test_time():
    spec = stated("q10", {HEAT: 65}, given="years", years=1)
    spec.service.mission = MissionSpec(rows=[{HEAT: 25}, {HEAT: 99}, {HEAT: 45}], weights=[75, 0, 25])
    found = Equivalence.of(spec, None)
    assert found.shares * found.test_time == pytest.approx([8760 * 0.75 / 16, 0, 8760 * 0.25 / 4])
    spec.service.mission.kind = "fleet"
    with pytest.raises(InputError, match="fleet"):
        Equivalence.of(spec, None)


def test_a_fit_gives_limits_and_the_study_keeps_and_reports_it():
    study = preset_study("motorettes")
    study.field = FieldSpec(model=FITTED, test={HEAT: 190}, requested=True)
    results = altcore.run_study(altcore.open_study(study.to_bytes()))
    right = results.answer.fit.acceleration_factor({HEAT: 190})
    assert (results.field.factor, *results.field.limits) == pytest.approx((right.estimate, right.lower, right.upper))
    assert field_sentences(results.field)[0] in altcore.report_html(results)
    assert results.to_dict()["field"]["years"] == pytest.approx(1000 * right.estimate / 8760)
    exec(as_python(results), {})


def test_it_leads_to_the_success_run_test():
    found = Equivalence.of(stated("arrhenius", given="years"), None)
    study = Study()
    study.add_product(demonstration_of(found))
    results = altcore.run_study(study)
    table = other_sizes(results.demonstration)
    assert results.plan is None and (table[0] < table[1]).all() and (table[1] < table[2]).all()
    assert table.loc[20, 0] == pytest.approx(found.test_time * (math.log(0.1) / (20 * math.log(0.9))) ** 0.5)
    assert table.loc[45, 2] == pytest.approx(
        altcore.demonstration_test(replace(results.demonstration.requirement, failures_allowed=2), 45).duration
    )
    exec(as_python(results), {})


def test_the_form_makes_the_product_that_was_described():
    form = PlanForm(aim="estimate", stresses=[HEAT, "voltage_V"], use={HEAT: 55}, highest={HEAT: 125, "voltage_V": 50})
    with pytest.raises(InputError, match=r"Still to give: Voltage \(V\) at use, the units, the test's length and when"):
        form.product()
    form = form.duplicate(
        use={HEAT: 55, "voltage_V": 25}, units=60, chambers=2, length=6, median=200, constants={"voltage_V": 4}
    )
    plan = context_of(form.product()).plan
    b10 = 200 * (math.log(0.9) / math.log(0.5)) ** 0.5 * 2**4 * math.exp(0.7 * 11604.518 * (1 / 328.15 - 1 / 398.15))
    assert (plan.life, plan.problem.duration, plan.problem.chambers) == (pytest.approx(b10), 1008, 2)
    with pytest.raises(InputError, match="don't fit"):
        form.duplicate(sockets=20).product()
