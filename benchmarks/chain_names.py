"""Time, memory and accuracy of `tradearea chains` on simulated store names:  chain_names.py [NAMES]."""

import os
import random
import sys
import tempfile
from pathlib import Path

import pandas as pd
from harness import machine, measure

_SYLLABLES = [
    start + vowel + end for start in "bcdfghjklmnprstvwz" for vowel in "aeiou" for end in ("", "n", "r", "l")
]
_KINDS = ["Market", "Foods", "Supermarket", "Food Mart", "Pharmacy", "Liquor", "Deli", "Grocery", "Variety"]
_COMMON = ["Family", "Corner", "Star", "Main Street", "Joe's", "City", "Quick", "Dollar", "Food", "Big"]


def simulate_names(n: int, seed: int = 0) -> pd.DataFrame:
    """`n` distinct names. Half are in chains, with numbers, other endings and slips. The rest have no chain."""
    rng, firms, rows = random.Random(seed), set(), {}

    def firm() -> str:
        while (word := "".join(rng.choices(_SYLLABLES, k=3)).capitalize()) in firms:
            pass
        firms.add(word)
        return rng.choice([word, f"{word}'s", f"{rng.choice(_COMMON)} {word}"])

    while len(rows) < n // 2:
        chain, kind = firm(), rng.choice(_KINDS)
        for number in rng.sample(range(1, 9999), min(int(3 * rng.paretovariate(0.9)), n // 50, 9000)):
            i = rng.randrange(len(chain) - 5, len(chain) - 1)
            written = chain[:i] + chain[i + 1] + chain[i] + chain[i + 2 :] if rng.random() < 0.01 else chain
            ending = rng.choices([kind, "", "Store", f"{kind} Inc"], [7, 1, 1, 1])[0]
            name = f"{written} {ending} {rng.choice(['', '#'])}{number}"
            rows[name.upper() if rng.random() < 0.4 else name] = chain
    while len(rows) < n:
        rows[f"{firm()} {rng.choice(_KINDS)}"] = None
    return pd.DataFrame({"name": list(rows), "chain": list(rows.values())}).sample(frac=1, random_state=seed)


def scores(truth: pd.Series, proposed: pd.Series) -> tuple[float, float]:
    """Precision and recall, averaged over each true chain's stores and then over the chains.

    A store's precision is the share of its proposed chain that is truly its own chain, and its recall is the
    share of its true chain that was proposed with it.
    """
    both, alike, truly = (
        proposed.groupby(by).transform("size") for by in ([truth, proposed], proposed, truth)
    )
    return (both / alike).groupby(truth).mean().mean(), (both / truly).groupby(truth).mean().mean()


def main(n: str = "250000") -> None:
    print(machine())
    stores = simulate_names(int(n))
    with tempfile.TemporaryDirectory() as scratch:
        file, out = Path(scratch, "stores.csv"), Path(scratch, "chains.csv")
        stores[["name"]].assign(state="XX").to_csv(file, index=False)
        seconds, gigabytes = measure("-m", "tradearea", "chains", file, "--name", "name", "--out", out)
        proposed = pd.read_csv(out, dtype=str, keep_default_na=False).set_index("name")["chain"]
    used = os.times()
    precision, recall = scores(stores["chain"], stores["name"].map(proposed))
    print(
        f"{len(stores):,} names in {stores['chain'].nunique():,} chains: {seconds:.1f} s and {gigabytes:.2f} GB"
    )
    print(f"Processor time {used.children_user + used.children_system:.1f} s")
    print(f"Precision {precision:.3f}, recall {recall:.3f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
