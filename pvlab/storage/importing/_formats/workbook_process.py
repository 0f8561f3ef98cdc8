"""Run as a script: a workbook's bytes in, and its count of cells and its sheets out as JSON. It imports no pvlab."""

import io
import json
import sys

_MOST_BYTES = 900_000_000


def _main(most_cells: int) -> None:
    from python_calamine import CalamineWorkbook

    if sys.platform == "linux":
        import resource

        _, allowed = resource.getrlimit(resource.RLIMIT_AS)
        if allowed == resource.RLIM_INFINITY or allowed > _MOST_BYTES:
            resource.setrlimit(resource.RLIMIT_AS, (_MOST_BYTES, allowed))
    book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    cells, sheets = 0, []
    for title in book.sheet_names:
        sheet = book.get_sheet_by_name(title)
        last_row, last_column = sheet.end or (-1, -1)
        if (cells := cells + (last_row + 1) * (last_column + 1)) > most_cells:
            break
        # These formats keep every number as a float, and sample 7 must not become sample 7.0.
        rows = [
            [int(value) if isinstance(value, float) and value.is_integer() else value for value in row]
            for row in sheet.to_python(skip_empty_area=False)
        ]
        sheets.append((title, rows))
    sys.stdout.write(json.dumps([cells, sheets], default=str))


if __name__ == "__main__":
    _main(int(sys.argv[1]))
