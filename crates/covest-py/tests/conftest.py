from pathlib import Path

import pandas as pd
import pytest


@pytest.fixture
def wine():
    return pd.read_csv(Path(__file__).parents[3] / "docs" / "wine.csv").drop(columns="cultivar")


@pytest.fixture
def scaled(wine):
    return ((wine - wine.mean()) / wine.std(ddof=0)).to_numpy()
