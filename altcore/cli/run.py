"""Run a saved study, or a sample."""

from pathlib import Path

from altcore.cli import output
from altcore.cli.parser import Options, Parser
from altcore.report.script import as_python
from altcore.study.run import run_study
from altcore.study.samples.presets import PRESETS, preset_study
from altcore.study.saving.file import open_study


def add_arguments(parser: Parser) -> None:
    parser.add_argument("study", help=f"a study file, or one of the samples: {', '.join(PRESETS)}")
    output.add_files(parser, save=False)
    parser.add_argument("--script", metavar="FILE", help="write a Python script that reproduces the study")
    parser.add_argument("--workers", type=int, default=1, help="processes for a simulation study; -1 for every core")


def execute(options: Options) -> str:
    is_sample = options.study in PRESETS and not Path(options.study).exists()
    results = run_study(preset_study(options.study) if is_sample else open_study(options.study), options.workers)
    if options.script:
        output.write({options.script: as_python(results).encode()})
    return output.finish(options, results, results.to_dict())
