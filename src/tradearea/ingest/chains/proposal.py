"""Writes or extends the file of chains for a list of stores."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from tradearea.errors import InputError, suggestion
from tradearea.ingest.chains.file import ChainsFile, name_key, read_chains
from tradearea.ingest.chains.grouping import propose_chains
from tradearea.ingest.chains.parsing import Words, parse
from tradearea.ingest.preview import read_text_columns
from tradearea.ingest.sheet import loosely

_TOWNS = ("city", "town")


@dataclass(frozen=True)
class Proposal:
    file: ChainsFile
    # The names that were added, and the number that the file had before.
    added: dict[str, str]
    n_kept: int
    n_stores: int
    n_blank: int


def write_chains(stores: Path, column: str, out: Path) -> Proposal:
    if not stores.is_file():
        raise InputError(f"There is no file {stores}. Name the list of stores.")
    if out.exists() and out.samefile(stores):
        raise InputError(f"{out} is the list of stores itself. Name another file with --out.")
    if out.suffix.lower() != ".csv":
        raise InputError(
            f"The file of chains is a CSV, and {out.name} does not end in .csv. Name another with --out."
        )
    file = read_chains(out, out.name) if out.exists() and out.stat().st_size else ChainsFile(out.name)
    table = read_text_columns(stores, stores.name, {loosely(column)})
    found = [header for header in table if header == column] or [
        h for h in table if loosely(h) == loosely(column)
    ]
    if not found:
        raise InputError(f'{stores.name} has no column "{column}". {suggestion(column, table.columns)}')
    names = table[found[0]].dropna()
    if names.empty:
        raise InputError(
            f'{stores.name}: the column "{column}" is blank in every row. Name another with --name.'
        )
    towns = {town for header in table if loosely(header) in _TOWNS for town in table[header].dropna()}
    counts = Counter(names.tolist())
    known = {
        name: chain for name, chain in zip(file.column("name"), file.column("chain"), strict=True) if name
    }
    added = new_names(counts, known, towns)
    if added:
        file.add(added, counts)
        file.write(out)
    return Proposal(file, added, len(known), len(names), len(table) - len(names))


def new_names(counts: Mapping[str, int], known: Mapping[str, str], towns: Iterable[str]) -> dict[str, str]:
    """A chain for each name that is not `known`. It follows the user's choice for the names most like it."""
    keys = set(map(name_key, known))
    new = [name for name in counts if name_key(name) not in keys]
    listed = set(map(name_key, counts)) if known else set()
    proposed = propose_chains(
        {name: 1 for name in known if name_key(name) not in listed} | dict(counts), towns
    )
    chosen = {name_key(name): chain for name, chain in known.items() if chain}
    votes: dict[Words | str, Counter[str]] = defaultdict(Counter)
    for name in proposed if known else ():
        if chain := chosen.get(name_key(name)):
            votes[proposed[name]][chain] += 1
            votes[parse(name).words][chain] += 1

    def chain_of(name: str) -> str:
        alike = votes and (votes.get(parse(name).words) or votes.get(proposed[name]))
        return alike.most_common(1)[0][0] if alike else proposed[name]

    return {name: chain_of(name) for name in new}
