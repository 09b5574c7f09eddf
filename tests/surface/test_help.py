import argparse
import shlex

import pytest

from tests.surface.outputs import help_texts, program


class Parsed(Exception):
    pass


@pytest.mark.parametrize("name", ["pvsoil", "pvsoil-station"])
def test_every_help_ends_in_an_example_that_the_command_takes(name, monkeypatch):
    texts, parse = dict(help_texts(name)), argparse.ArgumentParser.parse_args

    def only_parse(parser, words):
        parse(parser, words)
        raise Parsed

    monkeypatch.setattr(argparse.ArgumentParser, "parse_args", only_parse)
    for command, text in texts.items():
        examples = text.partition("\nexample:\n")[2].splitlines()
        assert examples, command
        for example in examples:
            assert example.strip().startswith(command)
            with pytest.raises(Parsed):
                program(name, " ".join(word.replace(" ", "T") for word in shlex.split(example)[1:]))
