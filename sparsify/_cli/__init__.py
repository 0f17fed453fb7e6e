"""The command line. Nothing heavy is imported until the arguments have been read."""

import os
import re
import sys
import warnings
from collections.abc import Sequence

from .arguments import OPTIONS, flag_of, parser

# These phrases of the library's messages become flags that take no value.
_SWITCHES = {
    "invert_weight=True": "--invert-weight",
    "directed=True": "--directed",
    "signed=True": "--signed",
    "certify=False": "--no-certify",
    "apostrophes=False": "--no-apostrophes",
    "pass apostrophes=True": "leave out --no-apostrophes",
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status. A user's mistake gives one line, not a trace."""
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
    """Print a message on one line, with the library's keywords spelled as flags."""
    message = " ".join(message.split())
    keywords = "|".join(OPTIONS)
    message = re.sub(rf"\b(?P<name>{keywords})=(?=(?P<value>[\w\"'])?)", _as_flag, message)
    for phrase, switch in _SWITCHES.items():
        message = message.replace(phrase, switch)
    message = re.sub(r"(--\w+) (None|True|False)\b", lambda flag: flag[0].lower(), message)
    print(f"sparsify: {message}", file=sys.stderr)


def _as_flag(keyword: re.Match[str]) -> str:
    flag = flag_of(keyword["name"])
    return f"{flag} " if keyword["value"] else flag
