"""Writes a simulated study, with the true parameters beside it."""

from pathlib import Path

import pandas as pd

from tradearea.errors import InputError, suggestion
from tradearea.study.folder import write_new_study
from tradearea.subjects import SUBJECTS

DEMOS = {subject.demo: subject for subject in SUBJECTS if subject.demo}


def write_demo(folder: Path, name: str) -> None:
    if name not in DEMOS:
        raise InputError(f'There is no demo study "{name}". {suggestion(name, DEMOS)}')
    write_new_study(folder, DEMOS[name].module("demo").files())


def study_text(beside: str) -> str:
    return Path(beside).with_name("demo.toml.in").read_text("utf-8")


def as_csv(frame: pd.DataFrame) -> str:
    return frame.to_csv(index=False, lineterminator="\n")
