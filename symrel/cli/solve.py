"""symrel solve"""

import warnings
from typing import Annotated, Any

from typer import Option

from symrel.cli import flags, streams

Unknown = Annotated[str, Option("--for", metavar="NAME", help="The parameter to find.")]
Between = Annotated[tuple[str, str], Option("--between", metavar="LOW HIGH", help="The range to search.")]
Target = Annotated[str | None, Option("--target", metavar="BETA", help="Default: the model's TARGET.")]
Integer = Annotated[bool, Option("--integer", help="Find the last whole value that still meets the target.")]


def solve(
    file: flags.ModelFile,
    name: Unknown,
    between: Between,
    target: Target = None,
    integer: Integer = False,
    method: flags.Method = None,
    flim: flags.Flim = None,
    settings: flags.Settings = None,
    seed: flags.Seed = None,
    samples: flags.Samples = None,
    cov: flags.Cov = None,
    at: flags.At = None,
    as_json: flags.Json = False,
) -> None:
    """Find the value of a parameter that gives a target beta."""
    from symrel.cli import inputs, outputs
    from symrel.cli.progress import progress_bar
    from symrel.report.solution import solution_report
    from symrel.studies.solve import solve as find

    model, changed = inputs.open_model(file, settings)
    low, high = (inputs.number(end, "--between") for end in between)
    aim = None if target is None else inputs.number(target, "--target")
    options: dict[str, Any] = {"method": method, "flim": flim, "seed": seed, "samples": samples, "cov": cov, "at": at}
    with progress_bar("solve") as progress, warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # the solution holds them
        solution = find(model, name, (low, high), aim, integer=integer, progress=progress, **options)
    try:
        if as_json:
            own = {key: value for key, value in solution.to_dict().items() if key != "result"}
            outputs.show_json(model, [solution.result], **own)
        else:
            outputs.show(solution_report(model, solution))
    finally:
        if solution.name in changed:
            streams.warn(f"--set {solution.name} has no effect: it is the parameter to find.")
        outputs.warn_of([solution.result])
        for warning in solution.warnings:
            streams.warn(warning)
