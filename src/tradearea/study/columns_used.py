"""Which columns of its inputs a study uses, so that a fault in another need not stop it."""

import re
from collections.abc import Callable

from tradearea.study.inputs import INPUTS
from tradearea.study.schema import Study

# The standard columns that matter only to some studies, with the keys that make a revenue model read them.
_DATED = ("open_on", "periods", "backtest")
SELDOM_USED = {"opened": _DATED, "closed": _DATED, "parking": ()}


def column_is_used(study: Study, name: str) -> Callable[[str], bool]:
    """For the input `name`. It errs towards yes: any word of the study's settings or SQL may be a column."""
    settings = study.model_dump_json(exclude={"inputs", "title"}, exclude_defaults=True)
    words = set(re.findall(r"\w+", re.sub(r"\\[nt]", " ", " ".join([settings, *study.sql.values()]).lower())))
    has_households = bool(study.household_models or study.shopping)

    def is_used(column: str) -> bool:
        # Another study's formulas are not known until it is opened.
        if column in words or study.lenders:
            return True
        if name == "stores" and column in SELDOM_USED:
            return has_households or not words.isdisjoint(SELDOM_USED[column])
        return column in INPUTS[name].columns

    return is_used
