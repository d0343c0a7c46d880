"""The keys of `[workers]`."""

from tradearea.study.sections import Count, Section


class Workers(Section):
    scheduler: str | None = None
    cores: Count | None = None
