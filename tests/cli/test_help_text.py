"""``--help`` is in whole sentences, and its examples are commands that parse."""

import re
import shlex

import click
import pytest
from support.commands import clonoshare

from clonoshare.cli.app import clonoshare as program

COMMANDS = sorted(program.commands)


@pytest.mark.parametrize("name", COMMANDS)
def test_every_option_is_explained_in_a_sentence(name):
    for option in program.commands[name].params:
        if isinstance(option, click.Option):
            sentence = (option.help or "").partition("[default")[0].strip()
            assert re.fullmatch(r"[A-Z]\S*( \S+){3,}\.", sentence), option.opts
            assert not sentence.startswith(("Of ", "For ", "On ", "Such as")), option.opts


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_an_example_that_parses(name):
    examples = re.findall(rf"^ +clonoshare {name}\b(.*)", clonoshare(name, "--help").out, re.M)
    assert examples
    for example in examples:
        program.commands[name].make_context(name, shlex.split(example))
