"""symrel run"""

import typer

from symrel.cli import flags, streams
from symrel.cli.status import Status
from symrel.errors import AnalysisError, printable


def run(
    file: flags.ModelFile,
    method: flags.Method = None,
    flim: flags.Flim = None,
    settings: flags.Settings = None,
    as_json: flags.Json = False,
) -> None:
    """Analyse every FLIM of a model, then its STUDY."""
    from symrel.cli import inputs, outputs
    from symrel.report.terminal import run_report
    from symrel.studies.analysis import analyze
    from symrel.studies.file_study import run_file_study

    model, changed = inputs.open_model(file, settings)
    for name in changed:
        if name in model.grid:
            streams.warn(f"--set {name} applies to the main result only: the STUDY gives {name} its own values.")
    # With no FLIM at all, analyze says what is missing.
    flims = model.flims if flim is None and model.flims else (flim,)
    results, failures = [], []
    for number in flims:
        try:
            results.append(analyze(model, method, flim=number))
        except AnalysisError as error:
            if error.result is None:
                raise
            results.append(error.result)
            failures.append(str(error))
    points = [point for number in flims for point in run_file_study(model, method, flim=number)]

    try:
        if as_json:
            outputs.show_json(model, results + points)
        else:
            outputs.show(run_report(model, results, points))
    finally:  # last, where they are seen, and even if stdout was closed early
        outputs.warn_of(results + points)
        for failure in failures:
            streams.tell(f"error: {printable(failure)}")
    if failures:
        raise typer.Exit(Status.NO_ANSWER)
