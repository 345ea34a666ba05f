"""`harp-seal:ipm`: the integrated model, with age samples, and with effects of ice and climate that are estimated."""

from marmam.core import Dynamics, Model, Surveys
from marmam.plugins.harp_seal.examples import DATA
from marmam.plugins.harp_seal.ipm.examples import EXAMPLES
from marmam.plugins.harp_seal.ipm.figures import LABELS
from marmam.plugins.harp_seal.ipm.fitting import fit
from marmam.plugins.harp_seal.ipm.inputs import TABLES
from marmam.plugins.harp_seal.ipm.population import compare, describe
from marmam.plugins.harp_seal.ipm.results import parameters_with_priors, results
from marmam.plugins.harp_seal.ipm.settings import IpmProjectionSettings, IpmSettings
from marmam.plugins.harp_seal.ipm.simulator import SIMULATOR

MODEL = Model(
    name="ipm",
    title="Harp seal integrated population model",
    method="A model by age is fitted to pup surveys, pregnancies, age samples and removals at once. Pregnancy and the "
    "survival of pups respond to crowding and the climate, and pups also die of poor ice. Hunting competes with those "
    "as a hazard. K is the mean size of an unhunted stock under recent ice and climate. Estimates are posterior means.",
    citation="Tinker, Stenson, Mosnier and Hammill 2023. DFO Can. Sci. Advis. Sec. Res. Doc. 2023/068.",
    settings=IpmSettings,
    equations=[
        "Pregnancy: logit F_{a,t} = b_{1} - b_{2} max(0, 8 - a)^{2} - (φ_{F} M_{t})^{θF} - δ_{F} c_{t} + ε_{F,t}, with "
        "M the millions of older seals, and c the climate",
        "Pups' natural hazard: log h_{t} = g_{0} + (φ_{S} M_{t})^{θS} + δ_{S} c_{t+1} + ε_{S,t}",
        "Hazard of poor ice, in each area: log h_{ice} = 8 invlogit(ψ - ψ_{2} anomaly) - 7",
        "Older seals' hazard: log h_{a,t} = g_{a} + (φ_{S} M_{t})^{θS} / (a + 0.5)^{ζ}",
        "Hazard by age: g_{a} = -7 + a_{0} + a_{1} max(0, 10 - a) + a_{2} max(0, a - 10)^{2}",
    ],
    labels=LABELS,
    statistic="mean",
    inputs=TABLES,
    fit=fit,
    results=results,
    tables=["parameters", "abundance", "pup_production", "reference_points"],
    priors=parameters_with_priors,
    population=describe,
    surveys=Surveys(compare=compare, tables=["pups"]),
    projection=Dynamics(settings=IpmProjectionSettings),
    simulator=SIMULATOR,
    examples=EXAMPLES,
    batches=[DATA.with_name("batches") / f"{name}.toml" for name in ("first-age", "assessments")],
)
