"""Telling a file's format by its content, and by its name where the content leaves it open."""

import io
import re

from netsteer.errors import FormatError
from netsteer.formats.arrays.market import read_market
from netsteer.formats.arrays.matlab import matlab_variables
from netsteer.formats.arrays.npy import npy_array, read_npz
from netsteer.formats.arrays.variables import choose
from netsteer.formats.graphs.gml import read_gml
from netsteer.formats.graphs.pajek import read_pajek
from netsteer.formats.graphs.xmlgraphs import read_xml_graph
from netsteer.formats.grids.matpower import read_matpower
from netsteer.formats.network import Case, Network
from netsteer.formats.source import Reading, Source, decode, open_archive
from netsteer.formats.tables.cells import Sheet, text_sheet
from netsteer.formats.tables.excel import excel_sheet
from netsteer.formats.tables.table import read_table

_TABLES = (".csv", ".tsv")


def read_model(source: Source, reading: Reading) -> Network | Case:
    """The network or the grid case in a file."""
    source = source.unpacked()
    data, suffix = source.data, source.suffix
    if data.startswith(b"\x93NUMPY"):
        return Network("NumPy .npy", npy_array(io.BytesIO(data)))
    if data.startswith(b"PK\x03\x04") and not _is_workbook(data):
        return read_npz(data, reading)
    if is_matlab(source):
        return choose(matlab_variables(data), "MATLAB .mat", reading)
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x80")) or suffix in (".npy", ".npz", ".xlsx"):
        return read_table(_workbook(source, reading), reading)

    start = data[:200].lstrip()
    declared = re.match(rb"""<\?xml[^>]*encoding=["']([\w-]+)""", start)
    if declared and reading.encoding is None and b"16" not in declared[1]:
        reading.encoding = declared[1].decode()
    text = decode(data, reading)
    head = "" if suffix in _TABLES else text[:5000].lstrip()
    if not text.strip():
        raise FormatError("The file is empty. Give a matrix, a graph or a grid case.")
    if head.startswith("version https://git-lfs"):
        raise FormatError("It is a Git LFS pointer, not the data. Fetch the file with `git lfs pull`.")
    if suffix == ".mtx" or head.lower().startswith("%%matrixmarket"):
        return read_market(text, reading)
    if suffix in (".graphml", ".gexf") or re.match(r"<(\?xml|graphml|gexf)", head):
        return read_xml_graph(text, reading)
    if suffix == ".gml" or re.search(r"(?m)^graph\s*\[", head):
        return read_gml(text, reading)
    if suffix in (".net", ".paj") or re.search(r"(?mi)^\*vertices\s", head):
        return read_pajek(text, reading)
    if suffix == ".m" or re.search(r"(?m)^(function\s.*=|mpc\.\w+\s*=)", head):
        return read_matpower(text)
    return read_table(text_sheet(text, reading), reading)


def is_matlab(source: Source) -> bool:
    """Whether this is a binary .mat file. Version 4 has no signature, only small numbers first."""
    data = source.data
    if data.startswith((b"MATLAB ", b"\x89HDF")) and b"\0" in data[:600]:
        return True
    return source.suffix == ".mat" and b"\0" in data[:4]


def read_sheet(source: Source, reading: Reading) -> Sheet:
    """The cells of a text table or a workbook."""
    if source.data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _workbook(source, reading)
    return text_sheet(decode(source.data, reading), reading)


def _is_workbook(data: bytes) -> bool:
    return not all(name.endswith(".npy") for name in open_archive(data).namelist())


def _workbook(source: Source, reading: Reading) -> Sheet:
    if source.data.startswith(b"\x80"):
        raise FormatError(
            "It looks like a pickle, which could run code and is never read. Save it as .npz or CSV."
        )
    if source.data.startswith(b"\xd0\xcf\x11\xe0"):
        raise FormatError("It is an old .xls or an encrypted workbook. Save it as .xlsx or CSV.")
    if not source.data.startswith(b"PK") or "[Content_Types].xml" not in open_archive(source.data).namelist():
        raise FormatError(
            "It is not a workbook or a NumPy file. Unpack it, or save it as .xlsx, .npz or CSV."
        )
    return excel_sheet(source.data, reading)
