"""A fitted store choice model on the whole map: elasticities, margins and mergers."""


class StoreDemandMethods:
    pass
