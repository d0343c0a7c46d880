"""Prints past estimates, and what moved."""

from itertools import compress, pairwise
from pathlib import Path

from tradearea.cli.console import print_table
from tradearea.errors import InputError, suggestion
from tradearea.report.wording import figure
from tradearea.warehouse.connection import Connection, reading, relations
from tradearea.warehouse.history import PastFit, differences, moves, past_fits

_MOST_MOVES = 10


def print_history(folder: Path, model: str | None, everything: bool) -> None:
    with reading(folder) as db:
        fits = past_fits(db) if "fit_history" in relations(db) else []
        models = list(dict.fromkeys(fit.model for fit in fits))
        if model is not None and model not in models:
            raise InputError(f'The history has no model "{model}". {suggestion(model, models)}')
        if not fits:
            print("Nothing has been fitted yet.")
        for name in models if model is None else [model]:
            _print_model(db, [fit for fit in fits if fit.model == name], everything)


def _print_model(db: Connection, fits: list[PastFit], everything: bool) -> None:
    print(f"Model {fits[0].model}\n")
    rows = []
    for old, new in zip([None, *fits], fits, strict=False):
        largest = "first fit" if old is None else ""
        if old and (move := moves(db, old, new)[0]).std_errors is not None:
            largest = f"{move.std_errors:+.2f} s.e. in {move.parameter}"
        state = "yes" if new.converged else "DID NOT CONVERGE"
        if new.settings.get("borrowed_from"):
            state = "BORROWED" if new.converged else f"BORROWED, {state}"
        r2 = "" if new.r2 is None else f"{new.r2:.3f}"
        rows.append(
            (
                str(new.fit_id),
                f"{new.fitted_at:%Y-%m-%d %H:%M}",
                new.period or "",
                "" if new.n_stores is None else f"{new.n_stores:,}",
                r2,
                state,
                largest,
            )
        )
    headers = ["fit", "fitted (UTC)", "period", "stores", "R2", "converged", "largest move"]
    numeric = [True, False, False, True, True, False, False]
    # A household model has no period, stores or R2.
    filled = [any(column) for column in zip(*rows, strict=True)]
    print_table(
        list(compress(headers, filled)),
        [tuple(compress(row, filled)) for row in rows],
        list(compress(numeric, filled)),
    )
    for source in dict.fromkeys(filter(None, (fit.settings.get("borrowed_from") for fit in fits))):
        print(f"Borrowed from {source}")
    steps = list(pairwise(fits))
    for old, new in steps if everything else steps[-1:]:
        print(f"\nFrom fit {old.fit_id} to fit {new.fit_id}:")
        for line in differences(old, new) or [
            "the same files and settings; tradearea's code or tables changed"
        ]:
            print(f"  {line}")
        print()
        moved = moves(db, old, new)
        shown = (
            moved
            if everything
            else moved[:_MOST_MOVES] + [m for m in moved[_MOST_MOVES:] if None in (m.before, m.after)]
        )
        print_table(
            ["parameter", "before", "after", "move in s.e."],
            [
                (
                    m.parameter,
                    figure(m.before),
                    figure(m.after),
                    "" if m.std_errors is None else f"{m.std_errors:+.2f}",
                )
                for m in shown
            ],
            [False, True, True, True],
        )
        if len(shown) < len(moved):
            print(f"and {len(moved) - len(shown)} more. Add --all for every fit and parameter.")
    print()
