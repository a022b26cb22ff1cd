"""The sizes beyond which files are refused. `text` and the config's loader hold two more."""

MAX_PEOPLE = 5_000_000
MAX_WORKBOOK_BYTES = 2 * 2**30
MAX_CANDIDATES = 100_000
"""Rows of an index file that pass the p-value threshold."""
MAX_RELATED_PAIRS = 2_000_000
"""Rows of a kinship table above the threshold."""
MAX_R_BYTES = 2 * 2**30
"""An .rds file once unpacked. It cannot be read column by column."""
MAX_RECORDS = 500_000_000
"""Diagnoses in a file with a row for each."""
MAX_DISTINCT_CELLS = 1_000_000
"""Different codes, or dates, in such a file."""
YEARS = range(1850, 2100)
"""A date of any other year, such as 9999-12-31, stands in for an unknown one."""
