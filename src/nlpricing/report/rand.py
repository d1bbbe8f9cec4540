"""The RAND Health Insurance Experiment, which gave families a coinsurance rate at random."""

from importlib.metadata import distribution

import pandas as pd

from nlpricing.model.schedules import Polynomial

PRICES = {rate: Polynomial([rate / 100]) for rate in (25, 50, 95, 0)}
"""What a dollar of care costs the patient in each arm. Free care, the reference, is last."""
PROPOSAL = Polynomial([0.35])

COLUMNS = ["zper", "site", "coins", "outpdol", "mdvis"]
"""The person, the site, the coinsurance in percent, outpatient spending, and visits to a doctor."""

# The loader of statsmodels offers neither the person, nor the site, nor spending.
_FILE = "statsmodels/datasets/randhie/src/randhie.csv"


def read_rand() -> pd.DataFrame:
    """Return the whole person-years on plans without an individual deductible.

    The data are in the public domain, and come with statsmodels.
    """
    table = pd.read_csv(str(distribution("statsmodels").locate_file(_FILE)))
    kept = (table["idp"] == 0) & (table["time"] == 1)
    return table.loc[kept, COLUMNS].reset_index(drop=True)
