"""The one reader and writer of delimited text tables."""

import csv
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from napari_ism.errors import InputError
from napari_ism.formats.output import whole_file
from napari_ism.formats.text import read_text
from napari_ism.numerics.arrays import Floats

# The names under which a column may appear, in lower case without spaces or underscores.
Spellings = Mapping[str, Sequence[str]]

_SEPARATORS = ",;\t| "
_MOST_LINES_ABOVE_HEADER = 100
_HEADING = re.compile(r"(?P<name>.*?)\s*(?:[(\[](?P<unit>[^)\]]*)[)\]])?")
# A spreadsheet runs a cell that starts like this. Our own guard, the apostrophe, is guarded too.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_GROUP_MARKS = re.compile(r"(?<=\d)[\s'\u2019](?=\d{3}(?!\d))")
# A comma or point that cannot be a thousands mark.
_DECIMAL_MARK = re.compile(
    r"(?:^[-+]?0?|\d{4}|[,.]\d{3})([,.])\d*$|([,.])(?:\d{0,2}|\d{4,}|\d+[eE].*)$"
)
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_STARTS_ROW = re.compile(rf'\s*"?{_NUMBER.pattern}"?[\s,;]+\S')
_UNIT_CELL = re.compile(r"[(\[]?(m|ft|ms|s|m/s|ft/s|-)?[)\]]?", re.IGNORECASE)
_GROUPED = {
    ".": re.compile(r"[-+]?\d{1,3}(,\d{3})+(\.\d*)?"),
    ",": re.compile(r"[-+]?\d{1,3}(\.\d{3})+(,\d*)?"),
}


@dataclass(frozen=True)
class Table:
    """The recognised columns of a file, as text."""

    path: Path
    cells: dict[str, list[str]]
    headings: dict[str, str]  # each column's name in the file, in its plainest spelling
    units: dict[str, str]
    line_numbers: list[int]

    def names(self, column: str) -> list[str]:
        """A column of names, none of which may be missing."""
        cells = self.cells[column]
        if "" in cells:
            raise self._error(column, cells.index(""), "a name")
        return [cell[1:] if cell[0] == "'" and _FORMULA.match(cell) else cell for cell in cells]

    def numbers(self, *columns: str) -> Floats:
        """Columns of finite numbers, side by side. They share one decimal mark."""
        try:  # the usual case, many times faster
            values = np.array([self.cells[column] for column in columns], dtype=float).T
            if np.isfinite(values).all():
                return values
        except ValueError:
            pass
        texts = {column: [_plain(cell) for cell in self.cells[column]] for column in columns}
        mark = self._decimal_mark(texts)
        values = np.array([[_parse(cell, mark) for cell in cells] for cells in texts.values()]).T
        if not np.isfinite(values).all():
            row, column = np.argwhere(~np.isfinite(values))[0]
            raise self._error(columns[column], row, "a number")
        return values

    def _decimal_mark(self, texts: Mapping[str, list[str]]) -> str:
        commas = [
            (column, row)
            for column, cells in texts.items()
            for row, cell in enumerate(cells)
            if "," in cell
        ]
        if not commas:
            return "."
        for cells in texts.values():
            for cell in cells:
                for mark, grouped in _GROUPED.items():
                    if grouped.fullmatch(cell) and (
                        mark in cell or len(re.findall("[,.]", cell)) > 1
                    ):
                        return mark
                if found := _DECIMAL_MARK.search(cell):
                    return found[1] or found[2]
        raise self._error(*commas[0], "a number whose comma is clearly decimal or thousands")

    def _error(self, column: str, row: int, expected: str) -> InputError:
        cell = self.cells[column][row]
        return InputError(
            f"{self.path}, line {self.line_numbers[row]}: column {column} "
            f"{f'holds {cell[:40]!r}' if cell else 'is empty'}, where {expected} was expected. "
            "Correct or remove that row."
        )


def read_table(
    path: Path, spellings: Spellings, required: Sequence[str], bare: Sequence[str] = ()
) -> Table:
    """Read the columns named in `spellings` from under the first header that has the `required`.

    Titles above the header, comments, empty rows and unknown columns are passed over. A file
    without a header is taken to have the `bare` columns, if there are any.
    """
    lines = read_text(path).split("\n")
    found = find_header(lines, spellings, required)
    if found is None and bare and (rows := bare_rows(lines)):
        return _bare_table(path, rows, bare)
    if found is None:
        first = next((line.strip() for line in lines if line.strip()), "")
        raise InputError(
            f"{path} has no header row with the columns {', '.join(required)}; it starts with "
            f"{first[:60]!r}. Add or correct the header."
        )
    start, separator = found
    header = _split(lines[start], separator)
    positions, headings = _positions(header, spellings, path)
    cells: dict[str, list[str]] = {column: [] for column in positions}
    names = {column: name for column, (name, _) in headings.items()}
    units = {column: unit for column, (_, unit) in headings.items()}
    numbers: list[int] = []
    last_required = max(positions[name] for name in required)
    reader = _reader(lines[start + 1 :], separator)
    try:
        for raw in reader:
            row, number = [cell.strip() for cell in raw], start + 1 + reader.line_num
            is_comment = row and row[0].startswith("#") and len(row) != len(header)
            if not any(row) or row == header or is_comment:
                continue
            if not numbers and all(_UNIT_CELL.fullmatch(cell) for cell in row):
                units |= {
                    name: row[at].strip("()[]-").lower()
                    for name, at in positions.items()
                    if at < len(row)
                }
                continue
            if any(row[len(header) :]) or len(row) <= last_required:
                raise InputError(
                    f"{path}, line {number}: found {len(row)} values under a header of "
                    f"{len(header)} columns. Check for a truncated file, a stray line, or a "
                    "separator inside a name or number."
                )
            for column, position in positions.items():
                cells[column].append(row[position] if position < len(row) else "")
            numbers.append(number)
    except csv.Error as error:
        raise InputError(f"{path}, line {start + 1 + reader.line_num}: {error}.") from error
    if not numbers:
        raise InputError(f"{path} has a header but no rows; export it again.")
    return Table(path, cells, names, units, numbers)


def bare_rows(lines: Sequence[str]) -> list[tuple[int, list[str]]]:
    """The numbered rows of a table without a header, from the first that starts with a number."""
    first = next(
        (at for at, line in enumerate(lines[:_MOST_LINES_ABOVE_HEADER]) if _STARTS_ROW.match(line)),
        None,
    )
    if first is None:
        return []
    sample = lines[first].strip()
    # With spaces between the numbers too, a comma inside one is its decimal mark.
    separator = (
        ";"
        if ";" in sample
        else None
        if re.search(r"[^,\s]\s+[^,\s]", sample) and not re.match(r"[^,\s]+,\s*[^\d\s]", sample)
        else ","
    )
    above = next((line.strip() for line in reversed(lines[:first]) if line.strip()), "#")
    # A header of unknown names must not be passed over as a title: its columns could be anything.
    if not above.startswith(("#", "!")) and len(above.split(separator)) == len(
        sample.split(separator)
    ):
        return []
    return [
        (number, [cell.strip('" \t') for cell in line.strip().rstrip(",;").split(separator)])
        for number, line in enumerate(lines[first:], first + 1)
        if line.strip(" \t,;") and not line.lstrip().startswith(("#", "!"))
    ]


def is_number(cell: str) -> bool:
    """Whether a cell is a number, with a decimal point or comma."""
    return _NUMBER.fullmatch(cell) is not None


def find_header(
    lines: Sequence[str], spellings: Spellings, required: Sequence[str]
) -> tuple[int, str] | None:
    """The number of the header line, from zero, and its separator."""
    for number, line in enumerate(lines[:_MOST_LINES_ABOVE_HEADER]):
        for separator in _SEPARATORS:
            headings = {_heading(cell)[0] for cell in _split(line, separator)}
            if all(headings.intersection(spellings[column]) for column in required):
                return number, separator
    return None


def write_table(path: Path, columns: Mapping[str, Iterable[str | float]]) -> None:
    """Write CSV in which no name can be taken for a spreadsheet formula."""
    rows = [[_cell(value) for value in row] for row in zip(*columns.values(), strict=True)]
    # Excel needs the byte-order mark to read UTF-8; plain ASCII is better off without one.
    is_ascii = all(cell.isascii() for row in rows for cell in row)
    with (
        whole_file(path) as scratch,
        scratch.open("w", newline="", encoding="utf-8" if is_ascii else "utf-8-sig") as file,
    ):
        csv.writer(file, lineterminator="\n").writerows([list(columns), *rows])


def _bare_table(path: Path, rows: list[tuple[int, list[str]]], columns: Sequence[str]) -> Table:
    """Whatever is left of a row goes into the last column, since a name may have spaces."""
    last = len(columns) - 1
    for number, row in rows:
        if len(row) <= last:
            raise InputError(
                f"{path}, line {number}: found {len(row)} values, where {', '.join(columns)} were "
                "expected. Check for a truncated file or a stray line."
            )
    cells = {column: [row[at] for _, row in rows] for at, column in enumerate(columns[:-1])}
    cells[columns[-1]] = [" ".join(row[last:]) for _, row in rows]
    names = {column: column for column in columns}
    return Table(path, cells, names, dict.fromkeys(columns, ""), [number for number, _ in rows])


def _cell(value: str | float) -> str:
    if isinstance(value, str):
        return f"'{value}" if _FORMULA.match(value) else value
    return "" if np.isnan(value) else f"{value:.15g}"


def _reader(lines: Iterable[str], separator: str) -> "csv._reader":  # type: ignore[name-defined]
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)


def _split(line: str, separator: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(_reader([line.lstrip("#!")], separator))]
    except csv.Error:
        return []


def _heading(cell: str) -> tuple[str, str]:
    """A column's name in its plainest spelling, and the unit in brackets after it."""
    parts = _HEADING.fullmatch(cell.lower())
    if parts is None:
        return "", ""
    return re.sub(r"[\s_-]", "", parts["name"]), (parts["unit"] or "").strip()


def _positions(
    header: Sequence[str], spellings: Spellings, path: Path
) -> tuple[dict[str, int], dict[str, tuple[str, str]]]:
    headings = [_heading(cell) for cell in header]
    names = [name for name, _ in headings]
    positions = {}
    for column, choices in spellings.items():
        if name := next((choice for choice in choices if choice in names), None):
            if names.count(name) > 1:
                raise InputError(f"{path} has two columns called {name}; rename or remove one.")
            positions[column] = names.index(name)
    return positions, {column: headings[at] for column, at in positions.items()}


def _plain(cell: str) -> str:
    return _GROUP_MARKS.sub("", cell).replace("\N{MINUS SIGN}", "-")


def _parse(cell: str, decimal_mark: str) -> float:
    group_mark = "," if decimal_mark == "." else "."
    if group_mark in cell:
        if not _GROUPED[decimal_mark].fullmatch(cell):
            return np.nan
        cell = cell.replace(group_mark, "")
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return np.nan
