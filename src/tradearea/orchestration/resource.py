"""The resource through which a user's own assets read a study."""

from pathlib import Path

import dagster as dg
import duckdb
import pandas as pd
from pydantic import Field

from tradearea.study.folder import study_folder, working_in
from tradearea.warehouse.connection import reading
from tradearea.warehouse.query import explain_failure, select


class StudyResource(dg.ConfigurableResource):
    """Reads a study's published warehouse.

    Args:
        folder: The study folder.
    """

    folder: str = Field(description="The study folder.")

    def sql(self, query: str) -> pd.DataFrame:
        """Runs a query on the warehouse as it was last published, and returns its rows.

        Args:
            query: One read-only DuckDB query. A relative path in it starts from the study folder.
        """
        folder = study_folder(Path(self.folder))
        with reading(folder) as db, working_in(folder):
            try:
                return select(db, query).df()
            except duckdb.Error as error:
                raise explain_failure(db, error) from None
