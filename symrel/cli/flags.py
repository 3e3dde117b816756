"""The arguments and flags that commands share. A command takes one by naming its type."""

from typing import Annotated

from typer import Argument, Option

ModelFile = Annotated[str, Argument(metavar="MODEL", help="The model file (.srel).", show_default=False)]
Method = Annotated[
    str | None,
    Option("--method", metavar="NAME", help="form, sorm or bounds. Default: sorm, or bounds for a model in time."),
]
Flim = Annotated[int | None, Option("--flim", metavar="N", help="Analyse only FLIM(N).")]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="NAME=VALUE", help="Give a parameter another value. May be repeated.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON object in place of the report.")]
