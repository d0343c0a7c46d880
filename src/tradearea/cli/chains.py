"""What `tradearea chains` prints."""

from collections import Counter
from pathlib import Path

from tradearea.cli.console import print_table, say, warn
from tradearea.errors import counted
from tradearea.ingest.chains.file import LEAD
from tradearea.ingest.chains.proposal import Proposal

_SHOWN = 20


def print_proposal(proposal: Proposal, out: Path) -> None:
    if proposal.n_blank:
        warn(f"The list has no name for {counted(proposal.n_blank, 'store')}.")
    if not proposal.added:
        print(f"{out} already has every name in the list, and was left as it is.")
    elif proposal.n_kept:
        print(
            f"Added {counted(len(proposal.added), 'name')} to {out}, and kept the {proposal.n_kept:,} that it had.\n"
        )
        rows = [(chain, f"{n:,}") for chain, n in Counter(proposal.added.values()).most_common(_SHOWN)]
        print_table(["Chain", "New names"], rows, [False, True])
    else:
        columns = zip(proposal.file.column("chain"), proposal.file.column(LEAD), strict=True)
        leads = [(chain, int(n), row) for row, (chain, n) in enumerate(columns, 2) if n]
        print(
            f"Wrote {out}: {counted(proposal.n_stores, 'store')}, in {counted(sum(n > 1 for _, n, _ in leads), 'chain')} "
            f"and {sum(n == 1 for _, n, _ in leads):,} on their own.\n"
        )
        shown = [(chain, f"{n:,}", str(row)) for chain, n, row in leads[:_SHOWN]]
        print_table(["Chain", "Stores", "First row"], shown, [False, True, True])
        say(
            "\nThe chains are guesses from the names, so read them through. Set a chain's owner, format, size and keep "
            f'in its first row, the one that has {LEAD}.\nA study takes the file with  chains = "{out.name}"  under '
            "[inputs.stores], which  tradearea init  writes for you."
        )
