"""The options that commands share. They arrive as text, which the library reads."""

from pathlib import Path
from typing import Annotated, Any

import typer


def option(name: str, metavar: str, about: str) -> Any:
    return typer.Option(f"--{name}", metavar=metavar, help=about, show_default=False)


def switch(name: str, about: str) -> Any:
    return typer.Option(f"--{name}", help=about)


def given(arguments: dict[str, Any], *except_for: str) -> dict[str, Any]:
    """The options that were given, but for those that the command handles itself."""
    return {
        name: value
        for name, value in arguments.items()
        if value is not None and value is not False and name not in except_for
    }


_FIELDS = (
    "97, 2^61-1, 2^8, 2^8:0x11b, babybear, mersenne31 (default), mersenne61, goldilocks, bn254 "
    "or bls12-381."
)
STRATEGY = "NAME[:key=value,...], file.py:Name or module:Name."

Text = str | None
Field = Annotated[Text, option("field", "FIELD", _FIELDS)]
Poly = Annotated[Text, option("poly", "F", "A file of coefficients, or an expression: '3x^2+1'.")]
Order = Annotated[
    Text,
    option("order", "[FIRST]", "The file lists the highest degree first. Takes highest or lowest."),
]
D = Annotated[Text, option("d", "N", "Draw a polynomial with N coefficients: 4096, 2^20, 16x16.")]
Eta = Annotated[
    Text, option("eta", "N", "How many values the prover sends in a round. Chosen if left out.")
]
C = Annotated[
    Text,
    option("c", "RATIO", "Possible challenges for each value: 2, 1.5, 3/2. Chosen if left out."),
]
X = Annotated[
    list[str] | None, option("x", "POINT", "5, or 3,5 for two variables. Repeat for more.")
]
Repetitions = Annotated[Text, option("repetitions", "M", "A number, paper or tight.")]
Bits = Annotated[Text, option("bits", "N", "Let a lie pass with chance at most 2^-N. Usually 40.")]
Sequential = Annotated[bool, switch("sequential", "Repeat one after another, not side by side.")]
Challenges = Annotated[Text, option("challenges", "B,B", "Script the coins of one repetition.")]
Adversary = Annotated[Text, option("adversary", "NAME", STRATEGY)]
Adversaries = Annotated[
    list[str] | None, option("adversary", "NAME", f"{STRATEGY} Repeat for more.")
]
Verifier = Annotated[
    Text,
    option(
        "verifier",
        "NAME",
        "A variant or a flawed one from `ivpe adversaries`, or file.py:Name.",
    ),
]
Transport = Annotated[Text, option("transport", "KIND", "memory (default) or tcp.")]
Timeout = Annotated[Text, option("timeout", "SECONDS", "The longest wait for a frame (30).")]
Seed = Annotated[Text, option("seed", "N", "Makes the run repeatable.")]
Json = Annotated[bool, switch("json", "Print one JSON document.")]
Html = Annotated[Path | None, option("html", "FILE", "Write a self-contained page.")]
Step = Annotated[bool, switch("step", "Wait for a key after each scene.")]
ResultsFile = Annotated[
    Path, typer.Argument(metavar="RESULTS", help="From `ivpe experiment --out`.")
]
