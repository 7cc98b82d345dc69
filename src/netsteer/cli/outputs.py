"""Refusing an output path before a long run, not after it."""

from netsteer.errors import InputError
from netsteer.runtime.files import require_writable, same_file


def check_outputs(
    output: str | None, report: str | None, inputs: list[str | None], gain: bool = False
) -> None:
    """Those of a result."""
    if output is not None:
        from netsteer.results.saved import output_kind

        output_kind(output, gain)
    check_targets([path for path in (output, report) if path is not None], inputs)


def check_targets(targets: list[str], inputs: list[str | None]) -> None:
    """Each must be writable, and no file that the run reads or also writes."""
    taken = [path for path in inputs if path]
    for path in targets:
        if path.startswith("--"):
            raise InputError(
                f"{path} stands where the name of a file to write should. Put the name before it."
            )
        require_writable(path)
        if any(same_file(path, other) for other in taken):
            raise InputError(
                f"Writing {path!r} would overwrite a file that this run uses. Choose another name."
            )
        taken.append(path)
