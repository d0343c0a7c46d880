"""The keys of a merger's `remedy`."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, StringConstraints, model_validator

from tradearea.study.labels import AnyLabels, Labels, one_or_many
from tradearea.study.sections import Count, Section

Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]


class Remedy(Section):
    buyer: Name
    sell_from: Annotated[list[Name], BeforeValidator(one_or_many), Field(min_length=1)] | None = None
    keep: AnyLabels = []
    minimise: Literal["stores", "revenue"] = "stores"
    effort: Annotated[Count, Field(le=1000)] = 1
    package: Labels | None = None

    @model_validator(mode="after")
    def _package_stands_alone(self) -> "Remedy":
        if self.package is None:
            return self
        if self.minimise != "stores" or self.effort != 1:
            raise ValueError("a package is screened as it is given. Remove minimise and effort, or package")
        for store in sorted(set(self.package) & set(self.keep)):
            raise ValueError(f'the store "{store}" is in both package and keep. Remove it from one')
        return self
