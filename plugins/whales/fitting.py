"""Sampling and importance resampling: draw from the priors, weight by the data, and resample."""

import numpy as np

from marmam.core import Array, Context, DataTree, InputError, Verdict, posterior_from, year_spans
from marmam.plugins.whales.inputs import Stock, read_stock
from marmam.plugins.whales.process import draw_kills, grown, log_catchability, solve_for_k, trajectory
from marmam.plugins.whales.settings import BackwardsSettings

_AT_ONCE = 5000
_DRAWS_PER_ESS = 4
_WHALES_PER_HAPLOTYPE = 3
_NEGLIGIBLE = 16  # a draw whose log weight is this far below the best is never resampled, so it is not kept


def fit(context: Context[BackwardsSettings]) -> DataTree:
    stock = read_stock(context)
    settings = context.settings
    rng = context.rng("proposals")
    blocks = []
    tried = 0
    best = -np.inf
    ess = 0.0
    with context.progress("Weighing draws", settings.min_ess) as advance:
        while ess < settings.min_ess and tried < settings.max_proposals:
            count = min(_AT_ONCE, settings.max_proposals - tried)
            block = _propose(stock, settings, rng, count)
            tried += count
            best = max(best, block["log_weight"].max())
            if best == -np.inf:
                raise InputError(
                    f"No stock in {count:,} draws of the priors could both supply these catches and fit the settings. "
                    "Check the catches' units, recent_range and haplotypes."
                )
            worth_keeping = block["log_weight"] > best - _NEGLIGIBLE
            blocks.append({name: values[worth_keeping] for name, values in block.items()})
            weights = np.exp(np.concatenate([one["log_weight"] for one in blocks]) - best)
            before = int(ess)
            ess = weights.sum() ** 2 / (weights**2).sum()
            advance(min(int(ess), settings.min_ess) - before)
    chosen = rng.choice(weights.size, _DRAWS_PER_ESS * settings.min_ess, p=weights / weights.sum())
    draws = {name: np.concatenate([one[name] for one in blocks])[chosen] for name in block if name != "log_weight"}
    _refuse_impossible_catches(context, stock, draws)
    context.verdict = _verdict(tried, ess, settings.min_ess)
    return posterior_from(draws, year=stock.years)


def _verdict(tried: int, ess: float, min_ess: int) -> Verdict:
    worth = f"The weights of {tried:,} draws are worth {ess:,.0f} independent ones (needs {min_ess:,})."
    if ess < min_ess:
        advice = "Narrow recent_range around the surveys, or raise max_proposals."
        return Verdict(False, f"Not converged: do not rely on these estimates. {worth} {advice}")
    return Verdict(True, f"Converged. {worth}")


def _propose(stock: Stock, settings: BackwardsSettings, rng: np.random.Generator, count: int) -> dict[str, Array]:
    r_max = rng.uniform(*settings.r_max_range, count)
    recent = rng.uniform(*stock.recent_range, count)
    killed = draw_kills(stock, settings, rng, count)
    k = solve_for_k(recent, r_max, settings.theta, killed[: stock.recent + 1])
    path = trajectory(k, r_max, settings.theta, killed)
    multiplier_error = np.zeros(count)
    if settings.multiplier_log_sd:
        multiplier_error = rng.normal(0, settings.multiplier_log_sd, count)
    expected = path[stock.rows] / np.exp(multiplier_error)
    gaps = np.log(stock.surveys.estimate.to_numpy()[:, None] / expected) - log_catchability(stock, expected)
    log_weight = -0.5 * ((gaps / stock.log_sd[:, None]) ** 2).sum(axis=0)
    if settings.growth_rate and settings.growth_years:
        first, last = np.subtract(settings.growth_years, stock.years[0])
        growth = np.log(path[last] / path[first]) / (last - first)
        observed_growth, growth_se = settings.growth_rate
        log_weight -= 0.5 * ((growth - observed_growth) / growth_se) ** 2
    lowest = path.min(axis=0)
    possible = np.isclose(path[stock.recent], recent, rtol=0.01)
    possible &= lowest >= _WHALES_PER_HAPLOTYPE * settings.haplotypes
    proposed = {
        "r_max": r_max,
        "k": k,
        "n_lowest": lowest,
        "abundance": path.T,
        "killed": killed.T,
        "log_weight": np.where(possible, log_weight, -np.inf),
    }
    if settings.multiplier_log_sd:
        proposed["multiplier"] = settings.multiplier_median * np.exp(multiplier_error)
    return proposed


def _refuse_impossible_catches(context: Context[BackwardsSettings], stock: Stock, draws: dict[str, Array]) -> None:
    supply = grown(draws["abundance"], draws["k"][:, None], draws["r_max"][:, None], context.settings.theta)
    short = np.mean(draws["killed"] > supply, axis=0)
    if (short > 0.5).any():
        table = context.tables["catches"]
        year = stock.years[np.argmax(short > 0.5)]
        problem = f"the stock that the surveys allow cannot supply the catch of {year}. Check it, and its units."
        raise context.fault("catches", problem, row=table.catch[table.year == year].idxmax(), column="catch")
    if (short > 0.05).any():
        context.warn(f"The catches of {year_spans(stock.years[short > 0.05])} may exceed the stock. Check them.")
