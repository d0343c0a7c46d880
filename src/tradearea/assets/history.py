"""What a fit takes from the history, and adds to it."""

from collections.abc import Mapping, Sequence

from pydantic_core import to_jsonable_python

from tradearea.errors import listing
from tradearea.study.schema import Study
from tradearea.warehouse import history
from tradearea.warehouse.steps import Check
from tradearea.warehouse.tables import Tables

STEADY = Check("steady", "No parameter has moved far since the last fit.")


def last_estimate(tables: Tables, name: str) -> dict[str, float] | None:
    fits = [fit for fit in history.past_fits(tables.db, name) if fit.converged]
    # A search from several starts can end at an optimum that a fresh run from one would miss.
    if not fits or fits[-1].settings["model"].get("starts", 1) > 1:
        return None
    # An earlier version's fit may have stopped at an optimum that a cold fit would beat.
    if not fits[-1].settings.get("optimum_checked"):
        return None
    return {key: value for key, (value, _) in history.estimates_of(tables.db, fits[-1]).items()}


def record_fit(
    tables: Tables,
    study: Study,
    name: str,
    inputs: Sequence[str],
    settings: Mapping[str, object],
    period: str | None = None,
    other_hashes: Mapping[str, str] | None = None,
) -> None:
    """Adds the model's rows of `estimates` and `fits` to the history. `inputs` and `settings` say what made them."""
    model = study.revenue_models.get(name) or study.household_models[name]
    used = [each for each in inputs if each in study.inputs]
    made_from = {"distance_unit": study.distance_unit, "inputs": {each: study.inputs[each] for each in used}}
    files = tables.db.execute(
        "select file, sha256 from input_files where list_contains(?, input) order by all", [used]
    )
    hashes = dict(files.fetchall()) | dict(other_hashes or {})
    history.append(tables.db, name, period, hashes, to_jsonable_python(made_from | dict(settings)))

    if len(fits := history.past_fits(tables.db, name)) > 1:
        moves = history.moves(tables.db, *fits[-2:])
        if large := [
            f"{m.parameter} ({m.std_errors:+.1f})" for m in moves if abs(m.std_errors or 0) > model.large_move
        ]:
            tables.warn(
                STEADY.name,
                f"Moved by more than {model.large_move:g} standard errors since the last fit: {listing(large)}. "
                "For what changed, see:  tradearea history",
            )
