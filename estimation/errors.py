"""What estimation refuses, and what it only warns about."""

import difflib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field


class InputError(ValueError):
    """The user's input is at fault. The message says what to write instead."""


@dataclass(frozen=True)
class Notice:
    """A warning. `facts` holds the message's figures, so that it can be worded in French."""

    code: str
    message: str
    facts: Mapping[str, object] = field(default_factory=dict)


def unknown(what: str, name: object, choices: Iterable[str]) -> InputError:
    """The error for a name that is not among `choices`."""
    by_folded = {choice.casefold(): choice for choice in choices}
    close = difflib.get_close_matches(str(name).casefold(), by_folded, n=1)
    hint = f" Did you mean '{by_folded[close[0]]}'?" if close else ""
    return InputError(
        f"Unknown {what} '{name}'.{hint} Choose from: {', '.join(by_folded.values())}."
    )
