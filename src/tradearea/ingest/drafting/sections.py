"""A section of a drafted study file, with a comment on each guess."""

import json
import re
import textwrap
from dataclasses import dataclass, field


@dataclass
class Section:
    heading: str
    keys: dict[str, object] = field(default_factory=dict)
    # By key, why it was guessed.
    guesses: dict[str, list[str]] = field(default_factory=dict)
    # What only the user can settle.
    questions: list[str] = field(default_factory=list)

    def guess(self, key: str, value: object, reason: str) -> None:
        """A second table for one key is added to the first, and a second `where` narrows the first."""
        before = self.keys.get(key)
        if isinstance(before, dict) and isinstance(value, dict):
            value = before | value
        elif before and key == "where":
            value = f"{before} and {value}"
        self.keys[key] = value
        self.guesses.setdefault(key, []).append(reason)

    def text(self) -> str:
        lines = [self.heading, *(comment(f"TO DO: {question}") for question in self.questions)]
        for key, value in self.keys.items():
            lines += [comment(f"GUESS: {reason}") for reason in dict.fromkeys(self.guesses.get(key, []))]
            lines.append(f"{key} = {_toml(value)}")
        return "\n".join(lines)


def comment(text: str) -> str:
    printable = "".join(character if character.isprintable() else " " for character in text)
    return textwrap.fill(
        printable,
        110,
        initial_indent="# ",
        subsequent_indent="#   ",
        break_long_words=False,
        break_on_hyphens=False,
    )


def _toml(value: object) -> str:
    if isinstance(value, dict):
        pairs = (
            f"{k if re.fullmatch('[A-Za-z0-9_]+', k) else _toml(k)} = {_toml(v)}" for k, v in value.items()
        )
        return "{ " + ", ".join(pairs) + " }"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
