"""CompAIRR's side of the cohort benchmark: its input, its command and its answer."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from benchmarks.measuring import process


def write_input(sheet, path):
    """Every sample in one file, and the number of its rows.

    CompAIRR counts pairs of rows, so a junction's later rows within a sample are left out. It
    thus reads a little less than clonoshare does, and has no merging to do.
    """
    rows = 0
    with path.open("wb") as output:
        for name in pd.read_csv(sheet, sep="\t")["file"]:
            file = sheet.parent / name
            with file.open("rb") as lines:
                header = lines.readline()
            text = dict.fromkeys(header.decode().split(), pa.string())
            table = pyarrow.csv.read_csv(
                file,
                parse_options=pyarrow.csv.ParseOptions(delimiter="\t"),
                convert_options=pyarrow.csv.ConvertOptions(column_types=text),
            )
            codes = pc.dictionary_encode(table["junction_aa"].combine_chunks()).indices
            table = table.take(np.unique(codes, return_index=True)[1])
            output.write(b"" if rows else header)
            options = pyarrow.csv.WriteOptions(
                include_header=False, delimiter="\t", quoting_style="none"
            )
            pyarrow.csv.write_csv(table, output, options)
            rows += len(table)
    return rows


def overlap_matrix(source, output):
    return process("compairr", "-m", "-g", "-f", "-t", 2, source, "-o", output)


def read_matrix(output):
    return pd.read_csv(output, sep="\t", index_col=0)
