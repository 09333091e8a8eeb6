"""The options that commands share. They arrive as text, which the library reads."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click


def command(*parameters: click.Parameter) -> Callable[[Callable[..., int | None]], click.Command]:
    """Make a command of a function, which gets what was given and may return an exit status."""

    def decorate(function: Callable[..., int | None]) -> click.Command:
        def call(**values: Any) -> int | None:
            # A repeated option arrives as a tuple, which the library would take for one point.
            given = {
                name: list(value) if isinstance(value, tuple) else value
                for name, value in values.items()
                if value not in (None, False, ())
            }
            return function(**given)

        return click.Command(
            function.__name__, params=list(parameters), callback=call, help=function.__doc__
        )

    return decorate


def option(name: str, metavar: str, about: str, **more: Any) -> click.Option:
    return click.Option([f"--{name}"], metavar=metavar, help=about, **more)


def switch(name: str, about: str) -> click.Option:
    return click.Option([f"--{name}"], is_flag=True, help=about)


STRATEGY = "NAME[:key=value,...], file.py:Name or module:Name."

FIELD = option(
    "field",
    "FIELD",
    "97, 2^61-1, 2^8, 2^8:0x11b, babybear, mersenne31 (default), mersenne61, goldilocks, bn254 "
    "or bls12-381.",
)
POLY = option("poly", "F", "A file of coefficients, or an expression: '3x^2+1'.")
ORDER = option(
    "order", "[FIRST]", "The file lists the highest degree first. Takes highest or lowest."
)
D = option("d", "N", "Draw a polynomial with N coefficients: 4096, 2^20, 16x16.")
ETA = option("eta", "N", "How many values the prover sends in a round. Chosen if left out.")
C = option("c", "RATIO", "Possible challenges for each value: 2, 1.5, 3/2. Chosen if left out.")
X = option("x", "POINT", "5, or 3,5 for two variables. Repeat for more.", multiple=True)
REPETITIONS = option("repetitions", "M", "A number, paper or tight.")
BITS = option("bits", "N", "Let a lie pass with chance at most 2^-N, such as 40.")
SEQUENTIAL = switch("sequential", "Repeat one after another, not side by side.")
CHALLENGES = option("challenges", "B,B", "Script the coins of one repetition.")
ADVERSARY = option("adversary", "NAME", STRATEGY)
VERIFIER = option(
    "verifier", "NAME", "A variant or a flawed one from `ivpe adversaries`, or file.py:Name."
)
TRANSPORT = option("transport", "KIND", "memory (default) or tcp.")
TIMEOUT = option("timeout", "SECONDS", "The longest wait for a frame (30).")
SEED = option("seed", "N", "Makes the run repeatable.")
JSON = click.Option(["--json", "as_json"], is_flag=True, help="Print one JSON document.")
HTML = option("html", "FILE", "Write a self-contained page.", type=Path)
STEP = switch("step", "Wait for a key after each scene.")
RESULTS = click.Argument(["results"], type=Path)

POLYNOMIAL = POLY, ORDER, D, FIELD
SOUNDNESS = REPETITIONS, BITS, SEQUENTIAL
