"""The options, in groups that the commands share. Their names are the library's keywords."""

import csv
from collections.abc import Container

from netsteer.cli.groups import group
from netsteer.errors import InputError

PROBLEM = group(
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
    ("--sensors", bool, False, None, "Place sensors, for observability."),
    ("--structural/--no-structural", bool, True, None, "Whether to require structural controllability."),
)
GOAL = group(
    "Goal (the whole state by default)",
    ("--modes", int | None, None, "N", "Only the N slowest modes, or the first N of the band."),
    (
        "--band",
        str | None,
        None,
        "LO:HI",
        "Only the modes between these frequencies in Hz, least damped first.",
    ),
    ("--targets", list[str] | None, None, "A,B", "Only these states."),
    (
        "--target-outputs",
        str | None,
        None,
        "FILE",
        "Only these outputs: a matrix, or rows of node and group.",
    ),
)
MOVE = group(
    "One move",
    ("--to", str | None, None, "FILE", "Where it should end: a number per state, or names and numbers."),
    ("--from", str | None, None, "FILE", "Where it starts; at rest by default."),
    ("--penalty", float | None, None, "RHO", "Minimise the squared miss plus RHO times the input's energy."),
)
SITUATIONS = group(
    "Situations (also: several models)",
    ("--stack", bool, False, None, "The model is a 3-D array, with one matrix for each subject."),
    ("--outages", bool, False, None, "The set must work after any one branch of the grid trips."),
    ("--survive", bool, False, None, "The set must work after any one of its members fails."),
    ("--combine", str, "worst", "worst|mean", "What counts over the situations."),
)
LIMITS = group(
    "Limits",
    ("--costs", str | None, None, "FILE", "Rows of node and cost."),
    ("--budget", float | None, None, "X", "The most that the set may cost; -k may then be left out."),
    ("--groups", str | None, None, "FILE", "Rows of node and group."),
    ("--quota", list[str] | None, None, "NAME=MIN:MAX", "How many members a group gets. It may be repeated."),
    ("--apart", int | None, None, "HOPS", "Any two members lie at least this many edges apart."),
)
SEARCH = group(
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
    ("--within", float | None, None, "F", "Keep proving until the set is within a factor F of the best."),
)
EXTRAS = group(
    "Output",
    ("--guarantees", bool, False, None, "Add the paper's guarantees (small problems)."),
    ("--failures", bool, False, None, "Add what each actuator's loss costs, and its best replacement."),
)
OUTPUT = group(
    "Output",
    ("--json", bool, False, None, "Print one JSON object and nothing else."),
    ("--output -o", str | None, None, "FILE", "Save the result as .json or .csv."),
)
REPORT = group("Output", ("--report", str | None, None, "FILE.html", "Write a self-contained page."))
COMPUTE = group(
    "Compute",
    ("--workers", int | None, None, "N", "Use this many processes."),
    ("--scheduler", str | None, None, "ADDRESS", "Use this Dask cluster."),
)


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
