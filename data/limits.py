"""The sizes past which a file is refused. docs/data.md lists them."""

TEXT_BYTES = 1_000_000_000  # after a .gz is unpacked
BINARY_BYTES = 300_000_000  # a workbook, .dta or .mat, after it is unpacked
LINE_CHARACTERS = 1_000_000
CELLS = 10_000_000  # of a sheet, or of a table with a series in each column
PERIODS = 100_000
MARKUP_BYTES = 20_000_000  # Excel 2003 XML and HTML, which are slow to parse
