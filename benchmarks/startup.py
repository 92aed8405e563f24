"""How long the command line takes to answer."""

from benchmarks.measuring import CLONOSHARE, in_turns, process, show


def run(settings):
    costs = in_turns(3 * settings.repeats, help=lambda: process(CLONOSHARE, "--help"))
    show("clonoshare --help", costs["help"])
