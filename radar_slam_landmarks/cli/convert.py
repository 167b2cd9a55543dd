"""`radar-slam convert`: a recording folder to a bag, or back."""

from __future__ import annotations

from argparse import Namespace

from ..core.errors import InputError
from ..recordings.folder import is_recording
from .drives import chosen_format, open_input, write_drive
from .settings import config_of


def execute(arguments: Namespace) -> None:
    source = open_input(arguments, config_of(arguments))
    if arguments.output.exists() and arguments.output.samefile(arguments.input):
        raise InputError(f"{arguments.output}: OUTPUT must differ from INPUT")
    other = "bag" if is_recording(arguments.input) else "folder"
    form = chosen_format(arguments.output, arguments.format, other)
    write_drive(arguments.output, form, source)
    print(f"Wrote {source.duration:.1f} s of drive to the {form} {arguments.output}")
