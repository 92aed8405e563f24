"""Text that many public docstrings share, written once."""

import re
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar

Function = TypeVar("Function", bound=Callable[..., Any])

#: Numpydoc entries for arguments that mean the same in every package.
COMMON = {
    "cohort": """
        cohort : Cohort
            The samples, from ``ingest``, ``open_cohort``, ``from_counts`` or a model.
        """,
    "depth": """
        depth : number, mapping, list or None
            How many cells to draw from each sample: one number for all, or a mapping from sample
            id to number. A list of those gives a curve along a dimension ``depth``. None takes
            the samples as observed.
        """,
    "one_depth": """
        depth : number, mapping or None
            How many cells to draw from each sample: one number for all, or a mapping from sample
            id to number. None takes the samples as observed.
        """,
    "replace": """
        replace : bool, optional
            Whether each cell is put back before the next is drawn. By default counts are drawn
            without replacement; probabilities are always drawn with it.
        """,
    "level": """
        level : float, default 0.95
            The level of the intervals, between 0 and 1.
        """,
    "donor": """
        donor : str or None, default "donor"
            The column of ``cohort.samples`` that says whom each sample came from. With None, or
            if the cohort has no donors, each sample is taken for a different person.
        """,
    "key": """
        key : {"aa", "aa+v", "aa+vj", "nt", "nt+vj"}, default "aa"
            What makes a clone: the junction's amino acids or nucleotides, alone or with genes.
        """,
    "locus": """
        locus : str, optional
            Such as ``"TRB"`` or ``"IGH"``. By default the most abundant.
        """,
    "paired": """
        paired : bool, default False
            Count a cell's two chains as one clone (TRB with TRA, TRD with TRG, IGH with IGK or
            IGL). ``locus`` then names the first.
        """,
    "seed": """
        seed : int, default 0
            Seeds the random numbers. The same seed gives the same result on any cluster.
        """,
    "ax": """
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default a new figure is made.
        """,
    "axes": """
        matplotlib.axes.Axes
            The axes drawn on.
        """,
    "store": """
        store : str or path
            The store's folder, or its URL.
        """,
}

_PLACEHOLDER = re.compile(r"^( *)\{(\w+)\}$", re.MULTILINE)


def documented(**own: str) -> Callable[[Function], Function]:
    """Replace each docstring line that reads ``{name}`` with ``own`` text, or else the common.

    >>> @documented(size="size : int")
    ... def example(size):
    ...     "{size}"
    >>> example.__doc__
    'size : int'
    """
    texts = COMMON | own

    def expand(line: re.Match[str]) -> str:
        indent, name = line.groups()
        return textwrap.indent(textwrap.dedent(texts[name]).strip("\n"), indent).rstrip()

    def fill(function: Function) -> Function:
        if function.__doc__:  # python -OO drops docstrings
            function.__doc__ = _PLACEHOLDER.sub(expand, function.__doc__)
        return function

    return fill
