"""Proposes a chain for each store name.

Names with the same words are one *form*. Forms join a larger one when they differ by words that describe a store,
by a branch's name, or by a slip in spelling. A shared word is never enough: one side must look like a chain, by
having many stores or numbered ones. A wrong merger hides a competitor, so doubtful names stay apart.
"""

import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
from rapidfuzz import process
from rapidfuzz.distance import OSA

from tradearea.ingest.chains.parsing import Parsed, Words, core_of, is_ordinary, parse, words_of
from tradearea.ingest.chains.vocabulary import FILLER, GIVEN_NAMES, GROCER, NUMBERS, ORDINARY
from tradearea.names import label_key

# Without store numbers, this many stores of one name are taken for a chain.
_MANY = 8
# A name is a stray form of a chain only if the chain is this many times as large.
_LARGER = 3
_BATCH = 2000


@dataclass(eq=False, slots=True)
class _Form:
    words: Words
    core: Words
    names: list[str] = field(default_factory=list)
    stores: int = 0
    # Its stores that have a number or a place in their name.
    branches: int = 0
    # With the forms that have joined it.
    total: int = 0
    total_branches: int = 0
    parent: "_Form | None" = None

    @property
    def root(self) -> "_Form":
        return self.parent.root if self.parent else self

    @property
    def is_chain(self) -> bool:
        return self.total >= _MANY or (self.total >= 3 and self.total_branches >= 2)

    @property
    def is_numbered(self) -> bool:
        return 2 * self.total_branches >= self.total

    @property
    def kind(self) -> set[str]:
        """The words that say what it sells."""
        return {"market" if word in GROCER else word for word in self.words[len(self.core) :]} - FILLER

    def join(self, other: "_Form") -> None:
        if (root := other.root) is not self:
            self.parent = root
            root.total += self.total
            root.total_branches += self.total_branches


def propose_chains(counts: Mapping[str, int], towns: Iterable[str] = ()) -> dict[str, str]:
    """The chain of each name. `counts` has each name's number of stores."""
    places = {words for town in towns if not is_ordinary(words := words_of(town))}
    parsed = {name: parse(name, places) for name in counts}
    forms = _forms(parsed, counts)
    crowded = _crowded_words(forms)
    by_core: dict[str, list[_Form]] = defaultdict(list)
    for form in forms:
        by_core["".join(form.core)].append(form)
    for family in by_core.values():
        _join_family(family, crowded)
    _join_longer_names(forms, crowded)
    _join_misspellings(forms)
    return _labelled(forms, parsed, counts)


def _forms(parsed: Mapping[str, Parsed], counts: Mapping[str, int]) -> list[_Form]:
    """Largest first, and otherwise in an order that does not depend on the list's."""
    respaced = _respacing({each.words for each in parsed.values()})
    forms: dict[Words, _Form] = {}
    for name, (words, _, branch) in parsed.items():
        words = respaced.get(words, words)
        if words not in forms:
            forms[words] = _Form(words, core_of(words))
        form = forms[words]
        form.names.append(name)
        form.total = form.stores = form.stores + counts[name]
        form.total_branches = form.branches = form.branches + counts[name] * bool(branch)
    return sorted(forms.values(), key=lambda form: (-form.stores, -form.branches, form.words))


def _respacing(names: Collection[Words]) -> dict[Words, Words]:
    """Where a list has both "Sun Mart" and "Sunmart", one spelling for the two."""
    first_words = {words[0] for words in names}
    respaced, parts = {}, {}
    for words in sorted(names):
        for n in range(min(len(words), 4), 1, -1):
            start = words[:n]
            # The first part's closing s, as in "Gas Way", was taken for a plural's.
            spellings = ("".join(start), start[0] + "s" + "".join(start[1:]))
            if whole := next((each for each in spellings if each in first_words), None):
                if is_ordinary(start):
                    parts[whole] = start
                else:
                    respaced[words] = (whole, *words[n:])
                break
    return respaced | {words: (*parts[words[0]], *words[1:]) for words in names if words[0] in parts}


def _crowded_words(forms: list[_Form]) -> set[str]:
    """The first words that unrelated shops share: everyday ones, and those that start many lone names here."""
    lone = Counter(form.words[0] for form in forms if not form.branches and form.stores < 3)
    return {word for word, n in lone.items() if n >= 4} | GIVEN_NAMES | ORDINARY


def _is_common(core: Words, crowded: set[str]) -> bool:
    if len(core) == 1:
        return core[0] in crowded
    # An initial makes a name of an everyday word, as in "Big Q".
    return is_ordinary(core) and not (len(core) == 2 and len(core[0]) > 1 and len(core[1]) == 1)


def _join_family(family: list[_Form], crowded: set[str]) -> None:
    """Forms that differ only in their descriptive words, such as "Supermarket" and "Food & Drug"."""
    is_common = _is_common(family[0].core, crowded)
    heads: list[_Form] = []
    for form in family:
        # A few are enough to try, and a list of thousands of "Joe's ..." stays quick.
        head = next((head for head in heads[:20] if _is_same_firm(head, form, is_common)), None)
        if head:
            form.join(head)
        else:
            heads.append(form)


def _is_same_firm(head: _Form, form: _Form, is_common: bool) -> bool:
    ours, theirs = form.kind, head.kind
    both_numbered = head.is_numbered and form.is_numbered
    if not is_common:
        is_grocer = ours <= {"market"} and (theirs <= {"market"} or head.is_chain)
        is_nested = head.is_chain and bool(theirs) and (ours <= theirs or theirs <= ours)
        return ours == theirs or is_grocer or is_nested or both_numbered or (head.is_chain and form.is_chain)
    if [word for word in form.words if word not in FILLER] == [
        word for word in head.words if word not in FILLER
    ]:
        return len(form.core) > 1 or both_numbered or bool(ours)
    if len(form.core) > 1:
        return head.is_chain and (both_numbered or (head.is_numbered and ours <= {"market"}))
    return head.is_chain and both_numbered and (ours <= theirs or theirs <= ours)


def _chains_by_core(forms: list[_Form]) -> dict[str, _Form]:
    chains = sorted(
        (form for form in forms if not form.parent and form.is_chain), key=lambda form: form.total
    )
    return {"".join(form.core): form for form in chains}


def _join_longer_names(forms: list[_Form], crowded: set[str]) -> None:
    """Names that hold a chain's whole name and more, such as a branch's or a franchisee's."""
    chains = _chains_by_core(forms)
    for form in forms:
        if form.parent:
            continue
        n = min(len(form.words), 8)
        spans = ((start, end) for start in range(min(n, 4)) for end in range(n, start, -1))
        for start, end in spans:
            chain = chains.get("".join(form.words[start:end]))
            if chain and (start or end < len(form.core)) and _extends(form, chain, start, end, crowded):
                form.join(chain)
                break


def _extends(form: _Form, chain: _Form, start: int, end: int, crowded: set[str]) -> bool:
    is_common, is_stray = _is_common(chain.core, crowded), _LARGER * form.total <= chain.root.total
    both_numbered = form.is_numbered and chain.is_numbered
    if start:
        if form.words[:start] in (("super",), ("little",)) and end >= len(form.core):
            return not is_common or (both_numbered and len(chain.core) > 1)
        return is_stray and not is_common and (len(chain.core) > 1 or both_numbered)
    # "Sam's Club" does not take "Sam's Corner", and "Giant" does not take "Giant Eagle".
    if len(chain.core) == 1:
        is_alike = both_numbered or (not chain.is_numbered and chain.total >= 5 * _MANY)
        if is_common:
            return (
                both_numbered
                and is_stray
                and not chain.kind
                and not form.is_chain
                and not is_ordinary(chain.core)
            )
        return is_alike and is_stray and (not form.is_chain or 10 * form.total <= chain.root.total)
    if is_common:
        return both_numbered and is_stray
    return form.is_numbered or not chain.is_numbered or is_stray


def _join_misspellings(forms: list[_Form]) -> None:
    chains: dict[str, dict[str, _Form]] = defaultdict(dict)
    for core, form in _chains_by_core(forms).items():
        if len(core) >= 5:
            chains[core[0]][core] = form
    strays: dict[str, list[_Form]] = defaultdict(list)
    for form in forms:
        # Everyday words are spelt as they were meant: Quick Shop is no slip for Quick Stop.
        if not form.parent and not is_ordinary(form.core):
            strays[form.core[0][0]].append(form)
    for letter, known in chains.items():
        cores = sorted(known, key=lambda core: (-known[core].total, core))
        for first in range(0, len(strays[letter]), _BATCH):
            batch = strays[letter][first : first + _BATCH]
            written = ["".join(form.core) for form in batch]
            edits = process.cdist(written, cores, scorer=OSA.distance, score_cutoff=2, dtype=np.uint8)
            for i, j in sorted(np.argwhere((edits > 0) & (edits <= 2)).tolist(), key=lambda at: edits[*at]):
                if not batch[i].parent and _is_slip(batch[i], known[cores[j]], int(edits[i, j])):
                    batch[i].join(known[cores[j]])


def _is_slip(form: _Form, chain: _Form, edits: int) -> bool:
    written, meant = "".join(form.core), "".join(chain.core)
    if _LARGER * form.total > chain.total or (form.is_chain and 10 * form.total > chain.total):
        return False
    # Initials and numbers are what tell "Circle A" from "Circle B".
    if any(len(word) <= 2 or word.isdigit() for word in set(form.core) - set(chain.core)):
        return False
    if not (form.is_numbered and chain.is_numbered):
        return edits == 1 and len(meant) >= 9 and form.kind <= chain.kind | {"market"}
    return edits == 1 or len(meant) >= 10 or (len(meant) >= 6 and sorted(written) == sorted(meant))


def _labelled(forms: list[_Form], parsed: Mapping[str, Parsed], counts: Mapping[str, int]) -> dict[str, str]:
    groups: dict[_Form, list[_Form]] = defaultdict(list)
    for form in forms:
        groups[form.root].append(form)
    chains: dict[str, str] = {}
    taken: set[str] = set()
    for root, members in sorted(groups.items(), key=lambda group: -group[0].total):
        texts: Counter[str] = Counter()
        for name in (name for form in members if form.core == root.core for name in form.names):
            texts[parsed[name].text] += counts[name]
        text = _best_spelt(texts)
        shared = root.words
        for form in members:
            while (
                len(shared) > len(root.core)
                and form.core == root.core
                and form.words[: len(shared)] != shared
            ):
                shared = shared[:-1]
        # Two chains with one label would be one chain.
        shortened = (_written(text, words) for words in (shared, root.words) if root.total > 1)
        choices = itertools.chain(shortened, (text, min(root.names)))
        label = next((each for each in choices if label_key(each) not in taken), f"{text} ({len(taken)})")
        taken.add(label_key(label))
        chains.update((name, label) for form in members for name in form.names)
    return chains


def _best_spelt(texts: Counter[str]) -> str:
    """One that starts as most do, and is in mixed case if any is."""
    starts: Counter[str] = Counter()
    for text, n in texts.items():
        starts[text.partition(" ")[0].casefold()] += n
    return min(
        texts,
        key=lambda t: (-starts[t.partition(" ")[0].casefold()], t.isupper() or t.islower(), -texts[t], t),
    )


def _written(text: str, words: Words) -> str:
    """The shortest start of `text` that has these words."""
    wanted = "".join(words)
    for found in re.finditer(r"[^\W\d](?=\d)|\w(?![\w'\u2019])", text):
        start = text[: found.end()]
        if "".join(NUMBERS.get(word, word) for word in words_of(start)) == wanted:
            return start
    return text
