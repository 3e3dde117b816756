"""symrel check"""

from dataclasses import asdict

from symrel.cli import flags


def check(
    file: flags.ModelFile,
    settings: flags.Settings = None,
    functions: flags.Functions = None,
    as_json: flags.Json = False,
) -> None:
    """Show what was understood of a model, without analysing it."""
    from symrel.cli import inputs, outputs
    from symrel.model.summary import summarise
    from symrel.report.model_listing import model_listing
    from symrel.studies.output import model_warnings

    model, _ = inputs.open_model(file, settings, functions)
    if as_json:
        understood = {
            "title": model.title,
            **asdict(summarise(model, call=True)),
            "target": model.target,
            "study": model.grid,
        }
        outputs.show_json(model, [], model=understood, warnings=model_warnings(model))
    else:
        outputs.show(model_listing(model))
