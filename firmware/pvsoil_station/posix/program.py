"""What both command-line programs do around a command: load it late, log to stderr, and report mistakes."""

import argparse
import importlib
import io
import logging
import os
import signal
import sys
import threading
from collections.abc import Iterable, Mapping, Sequence
from typing import NoReturn

from .. import __version__
from ..core.errors import UserError


class _Parser(argparse.ArgumentParser):
    examples: Mapping[str, str] = {}  # the arguments of one, by the words that name the command

    def format_help(self) -> str:
        program, _, command = self.prog.partition(" ")
        lines = "".join(f"  {program} {line}\n" for line in self.examples.get(command, "").splitlines())
        return f"{super().format_help()}\nexample:\n{lines}"

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}. See `{self.prog} --help`.\n")


def run_program(name: str, package: str, commands: Mapping[str, str], argv: Sequence[str] | None) -> int:
    """Runs the command that `argv` names. It is the module of that name in `package`, with `configure(parser)` and
    `run(arguments) -> int`; only that one is imported, so that every command starts quickly. The module `examples`
    gives each `--help` its example.
    """
    words = list(sys.argv[1:] if argv is None else argv)
    _Parser.examples = importlib.import_module(f"{package}.examples").EXAMPLES
    parser = _Parser(prog=name)
    parser.add_argument("--version", action="version", version=f"{name} {__version__}")
    choices = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    parsers = {word: choices.add_parser(word, help=text, description=text) for word, text in commands.items()}
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a label or a "±" must not be fatal in an ASCII locale
    logging.basicConfig(format="%(message)s")
    for own in ("pvsoil", "pvsoil_station"):  # libraries may only warn
        logging.getLogger(own).setLevel(logging.INFO)
    try:
        if not words or words[0] not in commands:
            parser.parse_args(words or ["--help"])
            parser.error("give the command first")
        module = importlib.import_module(f"{package}.{words[0]}")
        module.configure(parsers[words[0]])
        status: int = module.run(parser.parse_args(words))
        sys.stdout.flush()
        return status
    except UserError as error:
        print(f"{name}: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python reports it again at exit
        return 141


def refuse_flags(arguments: argparse.Namespace, names: Iterable[str], reason: str) -> None:
    """No flag is passed over in silence. `reason` follows the name of the first of these that was given."""
    for name in names:
        if (value := getattr(arguments, name, None)) is not None and value is not False and value != []:
            raise UserError(f"--{name.replace('_', '-')} {reason}.")


def stop_on_signals() -> threading.Event:
    """An event that Ctrl-C and SIGTERM set, for commands that run until they are stopped."""
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        # Set from a thread: the handler may interrupt the main thread while that holds the event's lock.
        signal.signal(number, lambda *_: threading.Thread(target=stop.set).start())
    return stop
