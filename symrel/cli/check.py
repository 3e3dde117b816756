"""symrel check"""

from dataclasses import asdict

from symrel.cli import flags


def check(file: flags.ModelFile, settings: flags.Settings = None, as_json: flags.Json = False) -> None:
    """Show what was understood of a model, without analysing it."""
    from symrel.cli import inputs, outputs
    from symrel.model.summary import summarise
    from symrel.report.model_listing import model_listing

    model, _ = inputs.open_model(file, settings)
    if as_json:
        understood = {"title": model.title, **asdict(summarise(model)), "target": model.target, "study": model.grid}
        outputs.show_json(model, [], model=understood, warnings=outputs.model_warnings(model))
    else:
        outputs.show(model_listing(model))
