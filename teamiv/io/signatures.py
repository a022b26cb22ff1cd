"""What a file's first bytes say that it is, where that is not plain text."""

import re

_DATA_FORMATS = {
    "Stata": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    "SAS": rb"\x00{12}\xc2\xea\x81\x60",
    "SAS transport": rb"HEADER RECORD\*{7}LIB(RARY|V8  ) HEADER RECORD",
    "SPSS": rb"\$FL[23]@\(#\)",
    "Parquet": rb"PAR1[\x00-\x1f](?<![\t\r\n])",
    "R": rb"(RD[XB][23]\n)?(X\n\0\0\0[\x02\x03]|B\n[\x02\x03]\0\0\0)"
    rb"|(RDA[23]\r?\n)?A\r?\n[23]\r?\n\d{6}\r?\n13",
}
_EXPORT = "export it as text, as with"
_IMPOSTORS = {
    rb"\s*version https://git-lfs": "is a Git LFS pointer, not the data; run `git lfs pull`",
    rb"\s*/annex/objects/": "is a git-annex pointer, not the data; run `git annex get`",
    rb"(?i)\s*<(!doctype )?html": "is a web page, not the data; download the raw file again",
    rb"\x28\xb5\x2f\xfd": "is compressed with zstd; unpack it with `plink2 --zst-decompress`",
    rb"\xd0\xcf\x11\xe0": "is an old or encrypted Excel file; save it as .xlsx or .csv",
    rb"PK\x03\x04": "is a zip archive; unpack it with `unzip` and name the file inside",
    rb"(?s).{257}ustar[\0 ]": "is a tar archive; unpack it with `tar xf` and name the file inside",
    rb"7z\xbc\xaf": "is a 7-Zip archive; unpack it with `7z x` and name the file inside",
    rb"\s*\{\\rtf": "is rich text; save it as plain text",
    rb"%PDF-": "is a PDF document; give the table as text",
    rb"ARROW1\0|FEA1": f"is a Feather file; {_EXPORT} `pandas.read_feather(FILE).to_csv(NEW)`",
    rb"\x89HDF": f"is an HDF5 file; {_EXPORT} `pandas.read_hdf(FILE).to_csv(NEW)`",
    rb"SQLite format 3": f"is an SQLite database; {_EXPORT} `sqlite3 -header -csv FILE QUERY`",
    rb"\x80[\x02-\x05]": f"is a Python pickle; {_EXPORT} `pandas.read_pickle(FILE).to_csv(NEW)`",
    rb"\*\*COMPRESSED\*\*": "is a SAS CPORT file; turn it into .sas7bdat with `proc cimport`",
    rb"(?s).{40}ASCII SPSS PORT FILE": "is an SPSS portable file; save it as .sav",
    rb"-----BEGIN PGP|crypt4gh": "is encrypted; decrypt it with `gpg` or `crypt4gh`",
}


def data_format(start: bytes) -> str:
    """The statistical package's format, or nothing."""
    return next((name for name, sign in _DATA_FORMATS.items() if re.match(sign, start)), "")


def impostor(start: bytes) -> str:
    """Why this is no text and what to do, in words that follow its name; else nothing."""
    if name := data_format(start):
        return (
            f"is in {name} format, which is read only for phenotypes and lists of people, and not "
            "from inside an archive; unpack it, or export it as text"
        )
    return next((fault for sign, fault in _IMPOSTORS.items() if re.match(sign, start[:400])), "")
