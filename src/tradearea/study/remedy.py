"""The keys of a merger's `remedy`."""

from collections import Counter
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, StringConstraints, model_validator

from tradearea.names import label_key
from tradearea.study.labels import AnyLabels, Labels, one_or_many
from tradearea.study.sections import Count, Number, Section

Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
Names = Annotated[list[Name], BeforeValidator(one_or_many), Field(min_length=1)]
Test = Literal["tracts", "areas", "prices"]


class Remedy(Section):
    buyer: Names
    clears: Annotated[list[Test], BeforeValidator(one_or_many), Field(min_length=1)] | None = None
    max_price_rise: Annotated[Number, Field(gt=0, lt=1)] | None = None
    retention: Annotated[Number, Field(gt=0, le=1)] = 1.0
    sell_from: Names | None = None
    keep: AnyLabels = []
    minimise: Literal["stores", "revenue"] = "stores"
    effort: Annotated[Count, Field(le=1000)] = 1
    # The stores to sell or, with several buyers, those of each.
    package: dict[Name, Labels] | Labels | None = None

    def tests(self, has_model: bool) -> list[Test]:
        return list(dict.fromkeys(self.clears or ["tracts" if has_model else "areas"]))

    @property
    def lots(self) -> list[list[str]] | None:
        """The stores that `package` gives to each buyer."""
        if not isinstance(self.package, dict):
            return None if self.package is None else [self.package]
        named = [(label_key(name), store) for name, stores in self.package.items() for store in stores]
        return [[store for key, store in named if key == label_key(buyer)] for buyer in self.buyer]

    @model_validator(mode="after")
    def _keys_agree(self) -> "Remedy":
        keys = [label_key(name) for name in self.buyer]
        for name in (name for name in self.buyer if keys.count(label_key(name)) > 1):
            raise ValueError(f'buyer names "{name}" twice. Give two entrants different names')
        if ("prices" in (self.clears or ())) != (self.max_price_rise is not None):
            raise ValueError(
                'a cap on prices needs both "prices" in clears and max_price_rise, as in '
                'clears = ["tracts", "prices"], max_price_rise = 0.02. Give both, or neither'
            )
        if self.package is None:
            return self
        if self.minimise != "stores" or self.effort != 1:
            raise ValueError("a package is screened as it is given. Remove minimise and effort, or package")
        if not isinstance(self.package, dict) and len(keys) > 1:
            raise ValueError(
                "with several buyers, package says who buys each store, as in "
                f'package = {{ "{self.buyer[0]}" = ["s1", "s2"], "{self.buyer[1]}" = ["s3"] }}'
            )
        for name in self.package if isinstance(self.package, dict) else ():
            if label_key(name) not in keys:
                raise ValueError(f'package sells to "{name}", which is not a buyer. Add it to buyer')
        sold = Counter(store for lot in self.lots or () for store in set(lot))
        for store in sorted(store for store in sold if sold[store] > 1):
            raise ValueError(f'package sells the store "{store}" to two buyers. Remove it from one')
        for store in sorted(sold.keys() & set(self.keep)):
            raise ValueError(f'the store "{store}" is in both package and keep. Remove it from one')
        return self
