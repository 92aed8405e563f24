"""The options of ``stats`` for comparing groups, and one donor before and after."""

import click

from clonoshare.cli import options

groups = options.stack(
    click.option(
        "--group",
        "column",
        metavar="COLUMN",
        help="Compare the groups in this column of the sheet.",
    ),
    click.option(
        "--trend/--no-trend",
        default=None,
        help="Fit a slope against the --group column, rather than compare its values as groups.  "
        "[default: if it holds three or more different numbers]",
    ),
    click.option(
        "--permutations",
        type=options.POSITIVE,
        metavar="N",
        help="Relabel the donors at most this many times for each p-value.  [default: 9999]",
    ),
    click.option(
        "--seed",
        type=click.IntRange(min=0),
        metavar="N",
        help="Seed the relabelling. The same seed gives the same p-values.  [default: 0]",
    ),
    click.option(
        "--adjust/--no-adjust",
        default=None,
        help="Allow for each donor's depth when testing clones. Without it the test is Fisher's.  "
        "[default: yes]",
    ),
    click.option(
        "--burden",
        is_flag=True,
        help="Make associated_clones list how many of the significant clones each donor carries.",
    ),
    click.option(
        "--fdr",
        type=options.Share(),
        metavar="Q",
        help="Call clones associated, or changed, at this false discovery rate.  [default: 0.05]",
    ),
)

changes = options.stack(
    click.option(
        "--before",
        metavar="ID",
        multiple=True,
        help="Take this sample as the earlier one. Repeat the option for each replicate.",
    ),
    click.option(
        "--after",
        metavar="ID",
        multiple=True,
        help="Take this sample as the later one. Repeat the option for each replicate.",
    ),
    click.option(
        "--min-fold",
        type=options.Number(),
        metavar="F",
        help="Call a clone changed only if it surely changed more than this many times.  "
        "[default: 2]",
    ),
    click.option(
        "--equal-depth",
        is_flag=True,
        help="Make turnover draw as many cells from the deeper side as the shallower has.",
    ),
)
