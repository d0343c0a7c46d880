"""What a fit takes from the history, and adds to it."""

from pydantic import BaseModel

from tradearea.errors import listing
from tradearea.study.schema import RevenueModel, Study
from tradearea.warehouse import history
from tradearea.warehouse.lenders import Lent
from tradearea.warehouse.steps import Check
from tradearea.warehouse.tables import Tables

STEADY = Check("steady", "No parameter has moved far since the last fit.")


def last_estimate(tables: Tables, name: str) -> dict[str, float] | None:
    fits = [fit for fit in history.past_fits(tables.db, name) if fit.converged]
    # A search from several starts can end at an optimum that a fresh run from one would miss.
    if not fits or fits[-1].settings["model"].get("starts", 1) > 1:
        return None
    return {key: value for key, (value, _) in history.estimates_of(tables.db, fits[-1]).items()}


def record_fit(
    tables: Tables, study: Study, name: str, model: RevenueModel, borrowed_from: str | None, lent: Lent | None
) -> None:
    def dumped(section: BaseModel) -> dict:
        return section.model_dump(mode="json")

    used = [name for name in ("stores", "tracts", "distances") if name in study.inputs]
    settings = {
        "distance_unit": study.distance_unit,
        "inputs": {name: dumped(study.inputs[name]) for name in used},
        "choice_sets": dumped(study.rule_for(model)),
        "model": dumped(model) | {"choice_sets": None},
        "borrowed_from": borrowed_from,
    }
    files = tables.db.execute(
        "select file, sha256 from input_files where list_contains(?, input) order by all", [used]
    )
    hashes = dict(files.fetchall()) | ({lent.source: lent.fingerprint} if lent else {})
    period = tables.value("select any_value(period) from model_stores where model = ?", name)
    history.append(tables.db, name, period, hashes, settings)

    if len(fits := history.past_fits(tables.db, name)) > 1:
        moves = history.moves(tables.db, *fits[-2:])
        if large := [
            f"{m.parameter} ({m.std_errors:+.1f})" for m in moves if abs(m.std_errors or 0) > model.large_move
        ]:
            tables.flag(
                STEADY.name,
                f"Moved by more than {model.large_move:g} standard errors since the last fit: {listing(large)}. "
                "For what changed, see:  tradearea history",
            )
