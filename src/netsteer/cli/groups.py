"""Groups of options that several commands share."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from netsteer.errors import KEYWORDS

Group = dict[str, inspect.Parameter]


def group(panel: str, *rows: tuple[str, Any, Any, str | None, str]) -> Group:
    """Each row is the flags, the type, the default, the placeholder and the help."""
    found = {}
    for flags, kind, default, placeholder, text in rows:
        option = typer.Option(
            *flags.split(), metavar=placeholder, help=text, rich_help_panel=panel, show_default=bool(default)
        )
        name = flags.split()[0].partition("/")[0].lstrip("-").replace("-", "_")
        name = KEYWORDS.get(name, name)
        found[name] = inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, option]
        )
    return found


def only(whole: Group, *names: str) -> Group:
    """Part of a group."""
    return {name: whole[name] for name in names}


def taking(*groups: Group) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Show Typer the options of some groups in place of a command's **options."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        own = [p for p in inspect.signature(command).parameters.values() if p.kind is not p.VAR_KEYWORD]
        parameters = [*own, *(parameter for one in groups for parameter in one.values())]
        vars(command)["__signature__"] = inspect.Signature(parameters)
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return command

    return decorate
