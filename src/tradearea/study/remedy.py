"""The keys of a merger's `remedy`."""

from collections.abc import Iterable
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, StringConstraints, model_validator

from tradearea.study.sections import Count, Section, as_list


def _ids(value: object) -> object:
    ids = value if isinstance(value, Iterable) and not isinstance(value, str | dict) else [value]
    return [str(each) if type(each) is int else each for each in ids]


Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
StoreIds = Annotated[list[str], BeforeValidator(_ids)]


class Remedy(Section):
    buyer: Name
    sell_from: Annotated[list[Name], BeforeValidator(as_list), Field(min_length=1)] | None = None
    keep: StoreIds = []
    minimise: Literal["stores", "revenue"] = "stores"
    effort: Annotated[Count, Field(le=1000)] = 1
    package: Annotated[StoreIds, Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _package_stands_alone(self) -> "Remedy":
        if self.package is None:
            return self
        if self.minimise != "stores" or self.effort != 1:
            raise ValueError("a package is screened as it is given. Remove minimise and effort, or package")
        for store in sorted(set(self.package) & set(self.keep)):
            raise ValueError(f'the store "{store}" is in both package and keep. Remove it from one')
        return self
