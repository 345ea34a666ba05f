"""`harbour-seal:haulout`: the proportion of seals hauled out during a survey, from tag records and tides."""

from marmam.core import Example, Model
from marmam.plugins.harbour_seal.common import CITATION, DATA
from marmam.plugins.harbour_seal.haulout.fitting import fit
from marmam.plugins.harbour_seal.haulout.inputs import TABLES
from marmam.plugins.harbour_seal.haulout.results import parameters_with_priors, results
from marmam.plugins.harbour_seal.haulout.settings import HauloutSettings
from marmam.plugins.harbour_seal.haulout.simulator import SIMULATOR

MODEL = Model(
    name="haulout",
    title="Harbour seal haul-out correction",
    method="Each hour in survey conditions gives the share of tagged seals that were hauled out. P is the mean of "
    "those shares, and rho comes from their variance by Appendix B's Equation 7. A beta-binomial model of the same "
    "hours is fitted beside them in JAGS.",
    citation=CITATION,
    settings=HauloutSettings,
    equations=[
        "Hauled out in hour i: y_{i} ~ Beta-binomial(n_{i}, P, ρ), of n tagged seals",
        "Variance of the share: P (1 - P) (1 + (n - 1) ρ) / n",
    ],
    labels={"P": "proportion hauled out, P", "rho": "correlation, rho"},
    inputs=TABLES,
    fit=fit,
    results=results,
    tables=["haulout"],
    priors=parameters_with_priors,
    simulator=SIMULATOR,
    examples=[
        Example(
            name="simulated",
            description="simulated tags, tides and readers' counts with a known truth",
            data={table.name: DATA / f"simulated_{table.name}.csv" for table in TABLES},
        )
    ],
)
