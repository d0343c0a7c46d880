"""The keys of `[workers]`."""

import re
from typing import Annotated

from pydantic import AfterValidator, Field

from tradearea.study.sections import Count, Positive, Section


def _address(value: str) -> str:
    found = re.fullmatch(r"(?:tcp|tls)://(?:[\w.-]+|\[[0-9A-Fa-f:]+\]):(\d{1,5})", value)
    if not found or int(found[1]) > 65535:
        raise ValueError('it should be the address that dask scheduler prints, such as "tcp://HOST:8786"')
    return value


class Workers(Section):
    scheduler: Annotated[str, AfterValidator(_address)] | None = None
    cores: Annotated[Count, Field(le=1024)] | None = None
    timeout: Annotated[Positive, Field(le=86_400)] = 15.0
