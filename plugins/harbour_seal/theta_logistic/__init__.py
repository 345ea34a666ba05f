"""`harbour-seal:theta-logistic`: growth towards a carrying capacity, by maximum likelihood and in JAGS."""

from marmam.core import Dynamics, Example, Model, Surveys
from marmam.plugins.harbour_seal.common import CITATION, DATA
from marmam.plugins.harbour_seal.theta_logistic.fitting import fit
from marmam.plugins.harbour_seal.theta_logistic.inputs import TABLE
from marmam.plugins.harbour_seal.theta_logistic.population import compare, describe
from marmam.plugins.harbour_seal.theta_logistic.results import parameters_with_priors, results
from marmam.plugins.harbour_seal.theta_logistic.settings import ThetaLogisticSettings
from marmam.plugins.harbour_seal.theta_logistic.simulator import SIMULATOR

MODEL = Model(
    name="theta-logistic",
    title="Harbour seal growth and carrying capacity",
    method="Abundance grows by Equation 8. Surveys are lognormal, with a variance inversely proportional to the "
    "share of shoreline covered. The maximum likelihood fit has profile likelihood intervals. The state-space fit, "
    "in JAGS, adds yearly process error. Both keep r_max times theta at or below 2, beyond which the stock cycles.",
    citation=CITATION,
    settings=ThetaLogisticSettings,
    equations=[
        "Abundance: N_{t+1} = N_{t} exp(r (1 - (N_{t} / K)^{θ}) + ε_{t}), with process error ε in the state-space fit "
        "alone",
        "Surveys: log I_{t} ~ Normal, about log N_{t}, with variance σ^{2} / coverage_{t}",
    ],
    labels={"n_init": "initial abundance", "process_sd": "process error", "survey_sd": "survey error"},
    inputs=[TABLE],
    fit=fit,
    results=results,
    tables=["parameters", "abundance", "likelihood"],
    priors=parameters_with_priors,
    population=describe,
    surveys=Surveys(compare=compare, tables=["series"], last_year=lambda context: context.tables["series"].year.max()),
    projection=Dynamics(),
    simulator=SIMULATOR,
    examples=[
        Example(
            name="strait-of-georgia",
            description="the Strait of Georgia's surveys, 1966 to 2019",
            data={"series": DATA / "british_columbia_regional.csv"},
            settings={"region": "SOG", "start_year": 1965, "advice_year": 2020},
        )
    ],
)
