"""symrel solve"""

import warnings
from typing import Annotated

from typer import Option

from symrel.cli import flags, streams
from symrel.cli.analysis_flags import Analysis, with_analysis_flags
from symrel.cli.reporting import reporter

Unknown = Annotated[str, Option("--for", metavar="NAME", help="The parameter to find.")]
Between = Annotated[tuple[str, str], Option("--between", metavar="LOW HIGH", help="The range to search.")]
Target = Annotated[str | None, Option("--target", metavar="BETA", help="Default: the model's TARGET.")]
Integer = Annotated[bool, Option("--integer", help="Find the last whole value that still meets the target.")]


@with_analysis_flags
def solve(
    file: flags.ModelFile,
    analysis: Analysis,
    name: Unknown,
    between: Between,
    target: Target = None,
    integer: Integer = False,
    flim: flags.Flim = None,
    settings: flags.Settings = None,
    functions: flags.Functions = None,
    as_json: flags.Json = False,
    report: flags.Report = None,
) -> None:
    """Find the value of a parameter that gives a target beta."""
    from symrel.cli import inputs, outputs
    from symrel.cli.progress import progress_bar
    from symrel.report.solution import solution_report
    from symrel.studies.solve import solve as find

    write_report = reporter(report, file)
    model, changed = inputs.open_model(file, settings, functions)
    low, high = (inputs.number(end, "--between") for end in between)
    aim = None if target is None else inputs.number(target, "--target")
    with progress_bar("solve") as progress, warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # the solution holds them
        solution = find(model, name, (low, high), aim, integer=integer, progress=progress, flim=flim, **analysis)
    try:
        if as_json:
            own = {key: value for key, value in solution.to_dict().items() if key != "result"}
            outputs.show_json(model, [solution.result], **own)
        else:
            outputs.show(solution_report(model, solution))
        write_report(solution, model)
    finally:
        if solution.name in changed:
            streams.warn(f"--set {solution.name} has no effect: it is the parameter to find.")
        outputs.warn_of([solution.result])
        for warning in solution.warnings:
            streams.warn(warning)
