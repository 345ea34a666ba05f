"""The examples. The real one's workbooks are M. T. Tinker's and DFO's harp seal programme's."""

from marmam.core import Context, Example
from marmam.plugins.harp_seal.examples import CLIMATE, DATA, ICE, PREGNANCY, REMOVALS, workbook
from marmam.plugins.harp_seal.ipm.inputs import TABLES
from marmam.plugins.harp_seal.ipm.settings import IpmSettings

_PUPS = workbook("PupProd_v1_cvadj.xlsx", "c205c04e4d4e9f5723445b944443a6e18413fa6df32b38db3401b2c147cef052")
_AGES = workbook("Ages_sampled_v1.xlsx", "bd2b0a5ad88c1611fa1250ece6e5a803d26eeb8691af91c832d0317d7784c82f")
_INITIAL_AGES = workbook("SAD0_36_v1.xlsx", "e70fd5ec18d58554b4642ced12270f90c6132e143ad1eda4f830326cac982bce")

EXAMPLES = [
    Example(
        name="northwest-atlantic-2019",
        description="the Northwest Atlantic stock, 1951 to 2019; DFO's current method, but not its current run; "
        "downloads seven files",
        data={
            "pups": _PUPS,
            "removals": REMOVALS,
            "pregnancy": PREGNANCY,
            "ages": _AGES,
            "ice": ICE,
            "climate": CLIMATE,
            "initial_ages": _INITIAL_AGES,
        },
        settings={"title": "Northwest Atlantic harp seals", "first_year": 1951, "advice_year": 2020},
    ),
    Example(
        name="simulated",
        description="a simulated stock with a known truth",
        data={table.name: DATA / f"ipm_simulated_{table.name}.csv" for table in TABLES},
        settings={"front_share": 0.75, "advice_year": 2020},
    ),
]


def warn_if_superseded(context: Context[IpmSettings]) -> None:
    """Add a caveat if the surveys are the real example's.

    A downloaded workbook cannot carry a caveat of its own, so they are known by their hash.
    """
    if context.files["pups"].sha256 == _PUPS.sha256:
        context.caveat(
            "Superseded: this is DFO's current method, but not its current run, for the public data end in 2019. With "
            "data to 2024, DFO estimates 5.6 million seals in 2019, and 4.4 million in 2024 (Science Advisory Report "
            "2025/006). No published quota checks this model's, and it is not DFO's advice."
        )
