"""The options, in groups that the commands share. Their names are the library's keywords."""

import csv
import inspect
from collections.abc import Callable, Container
from typing import Annotated, Any

import typer

from netsteer.errors import InputError

Group = dict[str, inspect.Parameter]


def _group(panel: str, *rows: tuple[str, Any, Any, str | None, str]) -> Group:
    """Each row is the flags, the type, the default, the placeholder and the help."""
    group = {}
    for flags, kind, default, placeholder, text in rows:
        option = typer.Option(
            *flags.split(), metavar=placeholder, help=text, rich_help_panel=panel, show_default=bool(default)
        )
        name = flags.split()[0].partition("/")[0].lstrip("-").replace("-", "_")
        group[name] = inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, option]
        )
    return group


MODEL = _group(
    "Model",
    ("--dynamics", str, "raw", "KIND", "raw (the weights are A), normalized or laplacian."),
    ("--discrete", bool, False, None, "Discrete time."),
    ("--transpose", bool, False, None, "Turn every edge round."),
    ("--undirected", bool, False, None, "Let every edge run both ways."),
    ("--labels", str | None, None, "FILE", "One line or one column of names."),
    (
        "--variable",
        str | None,
        None,
        "NAME",
        "The variable of a .mat or .npz file, or the sheet of a workbook.",
    ),
    ("--candidates", str, "stored", "KIND", "stored (the columns of B, if there is one) or states."),
    ("--layout", str | None, None, "KIND", "matrix or edges, for a table that could be either."),
    ("--header/--no-header", bool | None, None, None, "Whether a table's first row holds names."),
    ("--encoding", str | None, None, "NAME", "The text encoding, if not UTF-8."),
    ("--inertia", float | None, None, "M", "Grids: inertia at every generator bus; 1 is assumed."),
    ("--damping", float | None, None, "D", "Grids: damping at every bus; 1 is assumed."),
    ("--machines", str | None, None, "FILE", "Grids: a table of bus, inertia and damping."),
)
PROBLEM = _group(
    "Problem",
    (
        "--horizon",
        float | None,
        None,
        "T|inf",
        "The time allowed: 1 by default, or one step per state if discrete.",
    ),
    ("--fixed", list[str] | None, None, "A,B", "Installed already; they count towards K."),
    ("--forbid", list[str] | None, None, "A,B", "May not be used."),
    ("--targets", list[str] | None, None, "A,B", "Steer only these states."),
    ("--sensors", bool, False, None, "Place sensors, for observability."),
    ("--structural/--no-structural", bool, True, None, "Whether to require structural controllability."),
)
SEARCH = _group(
    "Search",
    ("--method", str, "auto", "NAME", "auto, forward, reverse, search, exact or random."),
    ("--metric", str, "energy", "NAME", "energy, logdet or trace."),
    (
        "--epsilon",
        float | None,
        None,
        "E",
        "Work on W + E I. By default Algorithm 3 chooses it for the greedy runs.",
    ),
    ("--xi", float, 2.0, "X", "Algorithm 3's approximation factor."),
    ("--epsilon0", float, 1e-3, "E", "Algorithm 3's first epsilon."),
    ("--seed", int, 0, "N", "Seeds search and random."),
    ("--effort", float, 1.0, "X", "Scales the work of search, random and exact."),
    ("--samples", int | None, None, "N", "How many sets random draws."),
    ("--time-limit", float | None, None, "S", "Return the best set found in this many seconds."),
)
EXTRAS = _group(
    "Output",
    ("--guarantees", bool, False, None, "Add the paper's guarantees (small problems)."),
    ("--failures", bool, False, None, "Add what each actuator's loss costs, and its best replacement."),
)
OUTPUT = _group(
    "Output",
    ("--json", bool, False, None, "Print one JSON object and nothing else."),
    ("--output -o", str | None, None, "FILE", "Save the result as .json or .csv."),
)
REPORT = _group("Output", ("--report", str | None, None, "FILE.html", "Write a self-contained page."))
COMPUTE = _group(
    "Compute",
    ("--workers", int | None, None, "N", "Use this many processes."),
    ("--scheduler", str | None, None, "ADDRESS", "Use this Dask cluster."),
)


def only(group: Group, *names: str) -> Group:
    """Part of a group."""
    return {name: group[name] for name in names}


def taking(*groups: Group) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Show Typer the options of some groups in place of a command's **options."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        own = [p for p in inspect.signature(command).parameters.values() if p.kind is not p.VAR_KEYWORD]
        parameters = [*own, *(parameter for group in groups for parameter in group.values())]
        vars(command)["__signature__"] = inspect.Signature(parameters)
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return command

    return decorate


def split_names(texts: list[str] | None, known: Container[str] = ()) -> list[str] | None:
    """Names with commas between them. One that holds a comma is quoted as in CSV, or given alone."""
    if not texts:
        return None
    rows = (
        [text] if text in known else next(csv.reader([text.replace("\n", ",")], skipinitialspace=True), [])
        for text in texts
    )
    return [name if name in known else name.strip() for row in rows for name in row if name.strip()]


def split_sizes(text: str | None) -> list[int] | None:
    """Values of K such as 30:80:5 or 10,20,40, with both ends of a range included."""
    if text is None:
        return None
    sizes: list[int] = []
    try:
        for part in text.split(","):
            numbers = [int(number) for number in part.split(":")]
            first, last, step = {1: [*numbers * 2, 1], 2: [*numbers, 1]}.get(len(numbers), numbers)
            if not (step > 0 and 0 <= last - first < 10**6):
                raise ValueError
            sizes += [*range(first, last, step), last]
    except ValueError:
        raise InputError(
            f"-k cannot be {text!r}. Give FIRST:LAST:STEP, rising, or a list such as 10,20,40."
        ) from None
    return sizes
