"""What the generative models OLGA and SONIA write: one sequence to a line, often with no header."""

from clonoshare.readers.formats.records import Format

SONIA = Format(
    "sonia",
    signature=(("amino_acid",), ("v_gene",), ("j_gene",)),
    junction_aa=("amino_acid",),
    v_call=("v_gene",),
    j_call=("j_gene",),
    counts=(("count", "unspecified"), ("reads", "reads")),
    may_count_rows=True,
)


def _list(name: str, *layout: str) -> Format:
    return Format(
        name,
        layout=layout,
        junction_aa=("junction_aa",),
        junction=("junction",),
        v_call=("v_call",),
        j_call=("j_call",),
        may_count_rows=True,
    )


LISTS = (
    _list("olga", "junction", "junction_aa", "v_call", "j_call"),
    _list("olga", "junction", "junction_aa"),
    _list("olga", "junction", "v_call", "j_call"),
    _list("sonia", "junction_aa", "v_call", "j_call"),
    _list("sonia", "junction_aa", "v_call", "j_call", "junction"),
    _list("olga", "junction"),
    _list("olga", "junction_aa"),
)
