"""Run a saved study, or a sample."""

from pathlib import Path

from altcore.cli import output
from altcore.cli.parser import Options, Parser
from altcore.data.reading.read import read_table
from altcore.errors import InputError
from altcore.report.script import as_python
from altcore.study.reading_specs import TableSpec
from altcore.study.run import run_study
from altcore.study.samples.presets import PRESETS, preset_study
from altcore.study.saving.file import Study, open_study
from altcore.study.update import updated


def add_arguments(parser: Parser) -> None:
    parser.add_argument("study", help=f"a study file, or one of the samples: {', '.join(PRESETS)}")
    parser.add_argument("--data", metavar="FILE", help="update the study with this newer file of its test")
    output.add_files(parser)
    parser.add_argument("--script", metavar="FILE", help="write a Python script that reproduces the study")
    parser.add_argument("--workers", type=int, default=1, help="processes for a simulation study; -1 for every core")


def _updated(study: Study, path: str) -> Study:
    if study.data is None:
        raise InputError("The study has no data to update. Fit the file with 'altcore fit'.")
    sheet = study.data.table.how.get("sheet")
    return updated(study, study.data.for_newer(Path(path).name, TableSpec.of(read_table(path, sheet))))


def execute(options: Options) -> str:
    is_sample = options.study in PRESETS and not Path(options.study).exists()
    study = preset_study(options.study) if is_sample else open_study(options.study)
    if options.data:
        study = _updated(study, options.data)
    results = run_study(study, options.workers)
    if options.script:
        output.write({options.script: as_python(results).encode()})
    return output.finish(options, results, results.to_dict())
