"""The command line. Nothing heavy is imported until the arguments have been read."""

import os
import re
import sys
import warnings
from collections.abc import Sequence

from .arguments import OPTIONS, parser


def main(arguments: Sequence[str] | None = None) -> int:
    asked = parser().parse_args(arguments)
    try:
        from . import commands

        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            getattr(commands, asked.command)(asked)
            sys.stdout.flush()
    except BrokenPipeError:  # As under `| head`. Python would complain again on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        _say("interrupted")
        return 130
    except OSError as error:
        _say(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except MemoryError:
        _say("out of memory; split the edges into Parquet parts, which `run` takes one by one")
    except (ValueError, RuntimeError, ImportError) as error:
        _say(str(error))
    else:
        return 0
    return 1


def _say(message: str) -> None:
    """On one line, with the library's keywords spelled as flags."""
    message = re.sub(
        rf"\b({'|'.join(OPTIONS)})=(?=([\w\"'])?)", _as_flag, " ".join(message.split())
    )
    message = message.replace("invert_weight=True", "--invert-weight")
    message = message.replace("certify=False", "--no-certify")
    message = message.replace("apostrophes=False", "--no-apostrophes")
    message = message.replace("pass apostrophes=True", "leave out --no-apostrophes")
    message = re.sub(r"(--\w+) (None|True|False)\b", lambda flag: flag[0].lower(), message)
    print(f"sparsify: {message}", file=sys.stderr)


def _as_flag(keyword: re.Match[str]) -> str:
    return f"--{keyword[1].replace('_', '-')}{' ' if keyword[2] else ''}"
