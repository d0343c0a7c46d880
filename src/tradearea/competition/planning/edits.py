"""Opens, resizes and rebrands stores, filling in what the user left unsaid."""

from typing import Any

import numpy as np
import pandas as pd

from tradearea.competition.planning.draft import GIVEN, IDENTITY, Draft
from tradearea.competition.planning.lookup import column_values
from tradearea.competition.planning.setting import Setting
from tradearea.competition.planning.typical import follows, main_owner, typical
from tradearea.errors import InputError, listing
from tradearea.estimation.core.labels import owner_hint, required, spelling
from tradearea.estimation.revenue.results import EFFECT
from tradearea.estimation.revenue.translation import SUPERCENTER_CAP
from tradearea.spatial.sphere import nearest
from tradearea.study.scenarios import Brand, NewStore, Resizing

# A new store has its own, or none.
_NEVER_TYPICAL = ("store_id", "lat", "lon", "region", "source_file", "source_row", *IDENTITY)


class Editor:
    def __init__(self, setting: Setting, n_new: int) -> None:
        self.setting, self.draft, self.warnings = setting, Draft(setting, n_new), list[str]()
        self._stores, self._read = setting.stores, setting.with_inputs(setting.read)
        self._needed = setting.with_inputs(setting.read | set(IDENTITY))
        self._attributes = sorted(self._read.difference(_NEVER_TYPICAL))
        self._shown = [
            *(name for name in IDENTITY if name in self._stores),
            *sorted(self._read.difference(IDENTITY)),
        ]

    def open(self, rows: np.ndarray, new: NewStore, store_id: str, places: pd.DataFrame) -> None:
        """Each of `rows` becomes that store, at one of `places`."""
        draft, stores = self.draft, self._stores
        draft.set(rows, "store_id", store_id, GIVEN)
        for name in ("lat", "lon"):
            draft.set(rows, name, places[name].to_numpy(), GIVEN)
        if "region" in stores:
            region = stores["region"].to_numpy()[nearest(places, stores, "km")[1]]
            draft.set(rows, "region", region, "as in the nearest store")
        chain, like = self._chain(rows, new)
        if not self._owner(rows, new, chain):
            draft.set(rows, "owner", f"{chain} ({store_id})", f"on its own: no firm owns most of {chain}")
        store_format = self._format(rows, new, like)
        for name in self._needed.difference(_NEVER_TYPICAL):
            draft.set(rows, name, *typical(stores, name, like, store_format))
        self._give(rows, new.columns, new.size)

    def rebrand(self, rows: np.ndarray, brand: Brand) -> None:
        """What goes with a chain or format changes. What differs from store to store, such as size, stays."""
        draft, stores = self.draft, self._stores
        chain, like = self._chain(rows, brand)
        self._owner(rows, brand, chain)
        keeps_format = np.zeros(len(rows), bool)
        if "format" in stores and brand.format is None:
            keeps_format = draft.table["format"].isin(stores["format"][stores["chain"] == like]).to_numpy()
        self._format(rows & ~keeps_format, brand, like)
        formats = draft.table.get("format", pd.Series("", draft.table.index)).fillna("")
        for name in (name for name in self._attributes if name != EFFECT):
            due = (
                rows
                if follows(stores, name, "chain", "format")
                else rows & draft.table[name].isna().to_numpy()
            )
            for label in formats[due].unique():
                draft.set(
                    due & (formats == label).to_numpy(), name, *typical(stores, name, like, label or None)
                )
        self._give(rows, brand.columns)

    def resize(self, rows: np.ndarray, change: Resizing) -> None:
        if "size" not in self._stores:
            raise InputError("The stores have no size column, so none can be resized.")
        size: Any = change.size
        if change.factor is not None:
            size = self.draft.table["size"][rows].to_numpy(float, na_value=np.nan) * change.factor
            if len(blank := self.draft.table["store_id"][rows][np.isnan(size)]):
                raise InputError(f"Store {listing(blank)} has no size for factor to multiply. Give a size.")
        self._give(rows, change.columns, size)

    def finish(self) -> pd.DataFrame:
        """The open stores, with their computed columns brought up to date."""
        self.draft.recompute(self._needed)
        if "size" in self._read:
            self._warn_of_sizes(
                self.draft.table[self.draft.sources("size") == GIVEN].drop_duplicates("store_id")
            )
        return self.draft.stores()

    def described(self, rows: np.ndarray) -> pd.DataFrame:
        table = self.draft.described(rows, self._shown)
        like = table["value"].map(self.draft.entrants)[table["attribute"] == "chain"].dropna()
        table.loc[like.index, "source"] = [f"{GIVEN}, and taken to be like {chain}" for chain in like]
        return table

    def caveats(self) -> tuple[list[str], bool, str | None]:
        """The warnings, whether the fit converged, and where its parameters are borrowed from."""
        estimate = self.setting.fitted.estimate
        return list(dict.fromkeys(self.warnings)), estimate.converged, estimate.borrowed_from

    def left_alone(self, rows: np.ndarray) -> list[str]:
        """The model's columns that differ within a chain, and that some of those stores keep."""
        computed = [column.name for column in self.setting.computed]
        names = sorted(
            self.setting.with_inputs(self.setting.read, "size").difference(_NEVER_TYPICAL, computed)
        )
        kept = [name for name in names if name != EFFECT and (rows & ~self.draft.changed([name])).any()]
        return [name for name in kept if not follows(self._stores, name, "chain", "format")]

    def _warn_of_sizes(self, stores: pd.DataFrame) -> None:
        least, most, size = (
            self._stores["size"].min(),
            self._stores["size"].max(),
            stores["size"].astype(float),
        )
        if len(odd := size[~size.between(least / 2, most * 2)]):
            self.warnings.append(
                f"A size of {odd.iloc[0]:,.10g} is far from those of the model's stores, {least:,.6g} to "
                f"{most:,.6g}. Check its unit."
            )
        translation = self.setting.translation
        if (
            translation.published
            and (translation.stores(stores)["size"] < size * translation.size_scale).any()
        ):
            self.warnings.append(
                f"The borrowed model counts at most {SUPERCENTER_CAP:,.0f} sq ft of a supercenter, so more adds nothing."
            )

    def _chain(self, rows: np.ndarray, brand: Brand) -> tuple[str, str]:
        """The chain, and the one that it is modelled on: itself, unless it is new."""
        chains = self._stores["chain"].unique()
        if brand.like is None:
            remedy = 'For a chain that is new here, name one that shoppers see the same way:  like = "...".'
            chain = like = required(brand.chain, chains, "chain", remedy)
        else:
            chain, like = brand.chain, required(brand.like, chains, "chain")
            if spelling(chain, chains):
                raise InputError(
                    f'The model already has the chain "{chain}". Remove like, which is for a new one.'
                )
            if self.draft.entrants.setdefault(chain, like) != like:
                raise InputError(f"{chain} is like both {self.draft.entrants[chain]} and {like}. Choose one.")
        self.draft.set(rows, "chain", chain, GIVEN)
        return chain, like

    def _owner(self, rows: np.ndarray, brand: Brand, chain: str) -> bool:
        found = (chain, "a new chain owns itself") if brand.like else main_owner(self._stores, chain)
        if brand.owner is not None:
            owners = sorted(self._stores["owner"].unique())
            found = (spelling(brand.owner, owners) or brand.owner, GIVEN)
            if found[0] not in owners and not brand.like:
                self.warnings.append(
                    f'The owner "{brand.owner}" has no store yet, and is taken to be a new firm. '
                    f"{owner_hint(self._stores, brand.owner)}"
                )
        if found:
            self.draft.set(rows, "owner", *found)
        return found is not None

    def _format(self, rows: np.ndarray, brand: Brand, like: str) -> str | None:
        if "format" not in self._stores:
            if brand.format is not None:
                raise InputError("The stores have no format column. Remove format.")
            return None
        if brand.format is None:
            label, source = typical(self._stores, "format", like, None)
        else:
            # Borrowed parameters can know a format that is not on this map.
            known = {
                *self._stores["format"].dropna(),
                *self.setting.translation.labels.get("format", {}),
                *self.setting.fitted.estimate.coding.levels.get("store:format", []),
            }
            label, source = required(brand.format, known, "format"), GIVEN
        self.draft.set(rows, "format", label, source)
        return label

    def _give(self, rows: np.ndarray, columns: dict[str, Any], size: Any = None) -> None:
        for name, value in (
            column_values(self._stores, columns) | ({} if size is None else {"size": size})
        ).items():
            if name not in self._read:
                self.warnings.append(f"The model does not use {name}, so setting it changes no revenue.")
            if name in self._stores:
                self.draft.set(rows, name, value, GIVEN)
