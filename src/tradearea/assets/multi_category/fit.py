"""The steps of a multi-category model: its parameters, and how well they fit."""

import json
import shutil
import time
from dataclasses import asdict
from pathlib import Path

import pandas as pd

from tradearea.assets.household_models.fit import HouseholdFit, estimates_step
from tradearea.assets.multi_category.fitted import read_model
from tradearea.assets.multi_category.sample import read_samples
from tradearea.assets.reliability import EXPECTED_UNITS
from tradearea.cython_ext import kernel_threads
from tradearea.errors import counted, listing
from tradearea.estimation.multi_category.assembly import Samples
from tradearea.estimation.multi_category.goodness import goodness
from tradearea.estimation.multi_category.model import borrowed, estimated
from tradearea.estimation.multi_category.representativeness import compare_samples
from tradearea.study.folder import PRIVATE
from tradearea.study.multi_category import CategoryPricing, MultiCategoryModel
from tradearea.study.schema import Study
from tradearea.subjects import query
from tradearea.warehouse.fingerprints import code_hash, digest
from tradearea.warehouse.steps import Step, owned_by
from tradearea.warehouse.tables import Tables

_INPUTS = ("stores", "households", "products", "purchases", "income_survey")
_SHOPPING = tuple(f"shopping/{name}" for name in ("choice_sets", "household_weeks", "samples", "incomes"))
_CHECKS = {
    "converged": "The search for the parameters reached its end.",
    "sound": "Every parameter is identified and inside its bounds.",
    "estimated_here": "The parameters were estimated on this study's own households.",
    EXPECTED_UNITS.name: EXPECTED_UNITS.description,
    "stores_usable": "Every store of the sampled choice sets has a size and prices.",
}
_FIT_TABLES = {
    "cells": "category_fit",
    **{name: f"category_fit_{name}" for name in ("scores", "chains", "pairs", "distances")},
}


def multi_category_steps(study: Study) -> list[Step]:
    models = study.models_of(MultiCategoryModel)
    return [
        step(study, name, models[name])
        for name in models
        for step in (_estimates_step, _fit_step, _samples_step)
    ]


def _estimates_step(study: Study, name: str, model: MultiCategoryModel) -> Step:
    index, limit = model.index_in(study) or "", study.inputs["households"].max_set_aside
    keys = model.model_dump(exclude=set(CategoryPricing.model_fields))
    settings = {"model": keys, "price_index": study.price_indices[index], "shopping": study.shopping}

    def run(tables: Tables) -> HouseholdFit:
        samples, began = read_samples(tables, study, name), time.perf_counter()
        sample = samples.estimation
        _record_losses(tables, samples)
        found = (
            borrowed(sample, model)
            if model.parameters
            else estimated(sample, model, _checkpoint(study.folder, name, model), tables.progress)
        )
        n, weeks = sample.store.shape[:2]
        sizes = {"n_households": n, "n_observations": n * weeks, "n_pairs": int((sample.store >= 0).sum())}
        method = (
            f"{found.method} The sample is {counted(weeks, 'week')} of each of {counted(n, 'household')}, with "
            f"{'their own ' * model.individual_prices}prices from the index {index}. Distance is in kilometres, income "
            f"is weekly, and a unit of quantity is {model.spend_unit:g} of spend at an index of 1."
        )
        state = {
            "variant": asdict(found.variant),
            "values": found.estimates["estimate"].tolist(),
            "covariance": None if found.covariance is None else found.covariance.tolist(),
        }
        if found.tests:
            tables.write("moment_tests", pd.DataFrame(found.tests))
        return HouseholdFit(
            found.estimates,
            pd.DataFrame([found.statistics | sizes | {"seconds": time.perf_counter() - began}]),
            pd.DataFrame({"method": [method]}),
            json.dumps(state),
            found.warnings,
            {"borrowed_from": found.statistics.get("borrowed_from")},
        )

    return estimates_step(
        study,
        name,
        "One row for each parameter of the multi-category model, by simulated GMM or borrowed.",
        run,
        needs=("stores", "households", "purchases", f"price_indices/{index}", *_SHOPPING),
        inputs=_INPUTS,
        settings=settings,
        checks=_CHECKS,
        own_tables=("moment_tests",),
        sets_aside=("households", limit),
        price_index=index,
    )


def _checkpoint(folder: Path, name: str, model: MultiCategoryModel) -> Path:
    """It outlives the fit, because a run that stops at a later step publishes nothing.

    The fit drops what it saved for other data. The file's name drops what other code or another search saved.
    """
    home = folder / PRIVATE / "checkpoints" / digest(name)
    file = home / f"{digest([code_hash(), model.fixed, model.draws])}.sqlite"
    if not file.exists():
        shutil.rmtree(home, ignore_errors=True)
    return file


def _record_losses(tables: Tables, samples: Samples) -> None:
    if len(samples.set_aside):
        tables.temporary("left_out", samples.set_aside.rename_axis("id").reset_index(name="reason"))
        columns = "id, reason, source_file, source_row"
        tables.insert(
            "set_aside", f"select {columns} from left_out join households on id = household_id order by id"
        )
    for reason, stores in samples.dropped_stores.groupby("reason"):
        tables.warn(
            "stores_usable",
            f"{counted(len(stores), 'store')} left out of the choice sets for {reason}: "
            f"{listing(f'{n:,} of {chain}' for chain, n in stores['chain'].value_counts().items())}.",
        )


def _fit_step(study: Study, name: str, model: MultiCategoryModel) -> Step:
    def run(tables: Tables) -> None:
        fitted, samples = read_model(tables, study, name), read_samples(tables, study, name)
        for number, label in enumerate(("estimation", "validation")):
            if (sample := getattr(samples, label)) is None:
                continue
            tables.progress(f"predicting the {label} sample")
            # The validation sample has new tastes too.
            options = study.distance_unit, model.draws, model.seed + number
            with kernel_threads(study.workers.cores):
                found = goodness(sample, fitted.parameters, fitted.variant, *options)
            for part, table in _FIT_TABLES.items():
                tables.write(table, getattr(found, part).assign(sample=label))

    return Step(
        f"models/{name}/category_fit",
        "demand",
        "Observed and predicted demand, chains visited and distances, in the estimation and validation samples.",
        run,
        owned_by(name, *_FIT_TABLES.values()),
        needs=(f"models/{name}/estimates",),
        section=f"[models.{name}]",
    )


def _samples_step(study: Study, name: str, model: MultiCategoryModel) -> Step:
    def run(tables: Tables) -> None:
        samples = read_samples(tables, study, name)
        both = {"estimation": samples.estimation, "validation": samples.validation}
        ids = {label: sample.household_ids for label, sample in both.items() if sample}
        panel = tables.read(query("multi_category/panel"))
        tables.write("category_samples", compare_samples(panel, ids, model.population_means))

    return Step(
        f"models/{name}/category_samples",
        "demand",
        "The households of each sample, beside those of the whole panel and the population.",
        run,
        owned_by(name, "category_samples"),
        needs=(f"models/{name}/estimates", "households", "shopping/incomes"),
        settings=model.population_means,
        section=f"[models.{name}]",
    )
