"""Matrix Market files."""

import io
import re

from scipy import sparse

from netsteer.errors import FormatError
from netsteer.formats.network import Network, symmetrised, warn_of_repeats
from netsteer.formats.source import Reading, require_shape
from netsteer.system import require_square

# SciPy stops at the first character that is not part of a number, and so reads "0,5" as 0.
_STRAY = re.compile(r"[^\d\s.eE+-]|\.\d*\.|[\d.][+-]|[eE](?![+-]?\d)", re.ASCII)


def read_market(text: str, reading: Reading) -> Network:
    """A real, integer or pattern matrix of any symmetry, in coordinate or array form."""
    from scipy.io import mminfo, mmread

    banner, _, body = text.lstrip().partition("\n")
    banner = " ".join(["%%MatrixMarket", *banner.lower().split()[1:]])
    body = re.sub(r"(?m)^[ \t]*%.*$", "", body)
    body = re.sub(r"(?<!\S)\+", "", body).replace("D", "e").replace("d", "e").strip()
    rows, columns, entries, layout, field, symmetry = mminfo(io.StringIO(f"{banner}\n{body[:200]}\n"))
    require_shape((rows, columns), rows * columns if layout == "array" else entries)
    if field == "complex":
        raise FormatError("The matrix is complex, and netsteer handles real systems. Save its real part.")
    require_square((rows, columns))
    if not rows or (layout == "coordinate" and entries > body.count("\n")):
        raise FormatError(f"It declares {entries:,} entries, and is empty or cut short. Save it again.")
    if stray := _STRAY.search(body):
        line = body[body.rfind("\n", 0, stray.start()) + 1 :].partition("\n")[0]
        raise FormatError(f"The line {line[:60]!r} holds something other than finite numbers. Correct it.")
    # An integer field would cut a fraction off, and a pattern would drop weights that are there.
    if field == "integer" or (
        field == "pattern" and len(body[-200:].rpartition("\n")[2].split()) > 2 and entries
    ):
        banner = banner.replace(field, "real")
    if layout == "array":
        return Network("Matrix Market", mmread(io.StringIO(f"{banner}\n{body}\n")))
    # SciPy would mirror an entry that is listed on both sides of the diagonal, and so double it.
    listed = mmread(io.StringIO(f"{banner.replace(symmetry, 'general')}\n{body}\n"))
    A = sparse.csr_array(listed)
    warn_of_repeats(listed.nnz - A.nnz, reading)
    if symmetry == "skew-symmetric":
        A = A - (A.T - A.T * (A != 0))
    elif symmetry != "general":
        A = symmetrised(A, reading)
    return Network("Matrix Market", A)
