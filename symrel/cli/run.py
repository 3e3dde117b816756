"""symrel run"""

from typing import Any

import typer

from symrel.cli import flags, streams
from symrel.cli.status import Status
from symrel.errors import AnalysisError, printable


def run(
    file: flags.ModelFile,
    method: flags.Method = None,
    flim: flags.Flim = None,
    settings: flags.Settings = None,
    seed: flags.Seed = None,
    samples: flags.Samples = None,
    cov: flags.Cov = None,
    at: flags.At = None,
    as_json: flags.Json = False,
) -> None:
    """Analyse every FLIM of a model, then its STUDY."""
    from symrel.cli import inputs, outputs
    from symrel.cli.progress import progress_bar
    from symrel.report.terminal import run_report
    from symrel.studies.analysis import analyze
    from symrel.studies.file_study import run_file_study

    model, changed = inputs.open_model(file, settings)
    for name in changed:
        if name in model.grid:
            streams.warn(f"--set {name} applies to the main result only: the STUDY gives {name} its own values.")
    # With no FLIM at all, analyze says what is missing.
    flims = model.flims if flim is None and model.flims else (flim,)
    options: dict[str, Any] = {"seed": seed, "samples": samples, "cov": cov, "at": at}
    results, failures = [], []
    for number in flims:
        try:
            with progress_bar(f"FLIM({number})") as progress:
                results.append(analyze(model, method, flim=number, progress=progress, **options))
        except AnalysisError as error:
            if error.result is None:
                raise
            results.append(error.result)
            failures.append(str(error))
        if results[-1].interrupted:
            break
    points = []
    for number in () if results[-1].interrupted else flims:
        with progress_bar("STUDY") as progress:
            points += run_file_study(model, method, flim=number, progress=progress, **options)

    try:
        if as_json:
            outputs.show_json(model, results + points)
        else:
            outputs.show(run_report(model, results, points))
    finally:  # last, where they are seen, and even if stdout was closed early
        outputs.warn_of(results + points)
        for failure in failures:
            streams.tell(f"error: {printable(failure)}")
    if results[-1].interrupted:
        raise typer.Exit(Status.INTERRUPTED)
    if failures:
        raise typer.Exit(Status.NO_ANSWER)
