"""What a column's name says about whether it describes the samples. All names here are plain."""

import re

WHOLE_LIBRARIES = ("origident", "library", "libraryid", "libraryname", "sampleprocessingid")
"""Columns that usually name a library in full, where the others need the donor beside them."""

REPROCESSING = "dataprocessingid"
"""AIRR's column for one analysis of a library's reads. Its values may repeat the same cells."""

LIBRARIES = (*WHOLE_LIBRARIES, "origin", "timepoint", "tissue", REPROCESSING)
"""Columns whose values are never pooled in silence."""

FROM_SEURAT = ("ncountrna", "nfeaturerna")
"""A table with one of these has a row for each cell, whatever else in it is named like a count."""

_DIVISION = re.compile(
    r"(sample|collection|source)?"
    r"(time|timepoint|visit|day|week|month|tissue|organ|site|compartment|origin|condition"
    r"|treatment|stimulation|sample|specimen|biopsy|library|replicate|rep|batch|run|lane|plate"
    r"|channel|gemwell|pool|hashtag|hto|dataset|experiment|file)"
    r"(id|no|nr|number|name|type|label|code|tag|relative)?|subjectcondition"
)

DESCRIPTIONS = (
    *("group", "studygroup", "cohort", "condition", "status", "disease", "diagnosis"),
    *("diseasediagnosis", "treatment", "response", "genotype", "sex", "age", "batch"),
    *("time", "visit", "day", "week", "month", "date", "collectiontimepointrelative"),
    *("celltype", "cellsubset"),
)

_OF_ROWS = re.compile(
    r"seq|align|germline|junction|cdr|fwr|contig|clon|barcode|consensus|chain|gene|count|freq"
    r"|proportion|fraction|length|score|cigar|support|identity|frame|quality|reads|umis"
    r"|(start|end|call|hits?)$|^(np|n|p|fr)\d|^(revcomp|completevdj|sampletags|[vdjc]|)$"
)


def may_divide(plain: str) -> bool:
    """Whether the column may tell libraries apart: reason to warn, but too little to split."""
    return bool(_DIVISION.fullmatch(plain))


def describes_rows(plain: str) -> bool:
    """Whether the name shows that the column is about a sequence, and so not worth reading."""
    return bool(_OF_ROWS.search(plain))
