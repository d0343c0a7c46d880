"""Whether a household type buys the same basket at every chain, as the model's one price index assumes."""

from tradearea.study.schema import Study
from tradearea.study.store_choice import StoreChoiceModel
from tradearea.subjects import query
from tradearea.warehouse.steps import Output, Step
from tradearea.warehouse.tables import Tables


def basket_steps(study: Study) -> list[Step]:
    if not study.models_of(StoreChoiceModel) or "purchases" not in study.inputs:
        return []

    def run(tables: Tables) -> dict[str, int]:
        tables.insert("trip_category_shares", query("store_choice/trip_category_shares"))
        return {"rows": tables.value("select count(*) from trip_category_shares")}

    return [
        Step(
            "trip_category_shares",
            "shopping",
            "One row for each chain, household type and category, with the category's share of a trip's spend.",
            run,
            (Output("trip_category_shares"),),
            needs=("households", "products", "purchases"),
        )
    ]
