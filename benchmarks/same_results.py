"""Whether a change leaves every sample's JSON and report text as they were at an earlier commit.

python benchmarks/same_results.py COMMIT
"""

import difflib
import sys

import common

RECORD = r"""
import json, re, altcore
from altcore.study.plan_specs import PlanSpec, RunningSpec, StopSpec
from altcore.study.samples.presets import PRESETS, preset_study
from altcore.study.specs import RequirementSpec

def record(title, study):
    results = altcore.run_study(study)
    body = altcore.report_html(results).partition("</head>")[2]
    words = re.sub(r"(?s)<script.*?</script>|<[^>]*>", "\n", body)
    print(f"## {title}", json.dumps(results.to_dict(), indent=0), *filter(str.strip, words.splitlines()), sep="\n")

for name in PRESETS:
    record(name, preset_study(name))
for method in ("mle", "laplace", "mcmc"):
    study = preset_study("motorettes")
    study.requirement = RequirementSpec(life=18000)
    study.running = RunningSpec(tests=64, requested=True)
    study.plan = PlanSpec(highest={"temperature_C": 220}, units=40, duration=8000, requested=True)
    study.stop = StopSpec(tests=64, requested=True)
    if method != "mle":
        study.bayes.method, study.bayes.requested = method, True
    record(f"motorettes with plans, by {method}", study)
"""

if __name__ == "__main__":
    with common.first_release(sys.argv[1]) as run_old:
        before = run_old(RECORD).splitlines()
    changes = list(difflib.unified_diff(before, common.run_source(RECORD).splitlines(), lineterm="", n=1))
    print("\n".join(changes) or f"All {len(before):,} lines are the same.")
    sys.exit(bool(changes))
