"""The samples that household models are fitted to, and their descriptive tables."""

from tradearea.assets.shopping.prices import index_steps, stage_prices
from tradearea.errors import counted
from tradearea.study.schema import Study
from tradearea.study.shopping import Shopping
from tradearea.subjects import query
from tradearea.warehouse.steps import Check, Output, Step
from tradearea.warehouse.tables import Tables

_DESCRIPTIVES = ("statistics", "chains", "categories", "stops", "chain_pairs")


def samples_step(study: Study, shopping: Shopping) -> Step:
    wanted = shopping.estimation_households + shopping.validation_households

    def run(tables: Tables) -> dict[str, object]:
        tables.insert("sample_trips", query("shopping/sample_trips"), seed=shopping.seed)
        tables.temporary("earlier_weeks", query("shopping/earlier_weeks"), weeks_apart=shopping.weeks_apart)
        tables.temporary(
            "eligible_weeks",
            query("shopping/eligible_weeks"),
            seed=shopping.seed,
            sample_weeks=shopping.sample_weeks,
        )
        eligible = tables.value("select count(distinct household_id) from eligible_weeks")
        taken = min(eligible, wanted)
        validation = taken * shopping.validation_households // wanted
        tables.insert(
            "sample_weeks", query("shopping/samples"), estimation=taken - validation, validation=validation
        )
        if not eligible:
            tables.warn("samples_full", _too_short(tables, shopping))
        elif eligible < wanted:
            tables.warn(
                "samples_full",
                f"The samples ask for {counted(wanted, 'household')}, and only {eligible:,} are seen in "
                f"{_spacing(shopping)}. So the estimation sample has {taken - validation:,} and the validation sample "
                f"{validation:,}. To divide them otherwise, set estimation_households and validation_households.",
            )
        return {"eligible households": eligible, "estimation": taken - validation, "validation": validation}

    return Step(
        "shopping/samples",
        "shopping",
        "The weeks of the estimation and validation samples, and one trip drawn for each household.",
        run,
        (Output("sample_weeks"), Output("sample_trips")),
        needs=("shopping/trips", "shopping/household_weeks"),
        settings=[
            shopping.seed,
            shopping.sample_weeks,
            shopping.weeks_apart,
            shopping.estimation_households,
            shopping.validation_households,
        ],
        checks=(Check("samples_full", "The samples have as many households as were asked for."),),
    )


def _spacing(shopping: Shopping) -> str:
    return f"{counted(shopping.sample_weeks, 'week')} that are {shopping.weeks_apart} or more apart"


def _too_short(tables: Tables, shopping: Shopping) -> str:
    longest = tables.value(
        "select max(weeks) from (select (max(week) - min(week)) // 7 + 1 as weeks from household_weeks "
        "group by household_id)"
    )
    needed = (shopping.sample_weeks - 1) * shopping.weeks_apart + 1
    return (
        f"The estimation and validation samples are empty: no household is seen in {_spacing(shopping)}. That "
        f"takes a span of {needed} weeks at least, and the longest is {longest}. Lower sample_weeks or weeks_apart."
    )


def descriptives_step(study: Study, shopping: Shopping) -> Step:
    def run(tables: Tables) -> None:
        stage_prices(tables, study, shopping)
        tables.temporary("described_weeks", query("shopping/described_weeks"))
        tables.temporary("described_options", query("shopping/described_options"))
        tables.temporary("described_prices", query("shopping/described_prices"))
        for name in _DESCRIPTIVES:
            tables.insert(f"shopping_{name}", query(f"shopping/{name}"))

    parents = ("choice_sets", "trips", "household_weeks", "samples", "incomes")
    return Step(
        "shopping/descriptives",
        "shopping",
        "Households, choice sets and shopping outcomes, in each sample and in the whole panel.",
        run,
        tuple(Output(f"shopping_{name}") for name in _DESCRIPTIVES),
        needs=("households", "purchases", *(f"shopping/{name}" for name in parents), *index_steps(shopping)),
        settings=shopping.price_index,
    )
