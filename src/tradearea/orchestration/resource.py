"""The resource through which a user's own assets read a study."""

import warnings
from pathlib import Path

import dagster as dg
import duckdb
import pandas as pd
from pydantic import Field

from tradearea.study.folder import study_folder, working_in
from tradearea.warehouse.connection import reading
from tradearea.warehouse.query import explain_failure, select
from tradearea.warehouse.reliability import about_results


class StudyResource(dg.ConfigurableResource):
    """Reads a study's published warehouse.

    Attributes
    ----------
    folder : str
        The study folder.
    """

    folder: str = Field(description="The study folder.")

    def sql(self, query: str) -> pd.DataFrame:
        """Runs a query on the warehouse as it was last published, and returns its rows.

        Each reason not to rely on one of the study's results is given as a Python warning, and in the run's log.

        Parameters
        ----------
        query : str
            One read-only DuckDB query. A relative path in it starts from the study folder.

        Returns
        -------
        DataFrame
            The query's rows.
        """
        folder = study_folder(Path(self.folder))
        with reading(folder) as db, working_in(folder):
            try:
                rows = select(db, query).df()
            except duckdb.Error as error:
                raise explain_failure(db, error) from None
            for message in about_results(db):
                # The log is what the UI shows, and a notebook has only the warning.
                dg.get_dagster_logger().warning(message)
                warnings.warn(message, stacklevel=2)
        return rows
