"""A batch's retrospective, hindcast and simulation, as parts of a document."""

import math
from collections.abc import Iterator

import pandas as pd

from marmam.core._reports import Block, Labels
from marmam.core._verbs.batch_figures import stored_comparison
from marmam.core._verbs.batches import tables
from marmam.core._verbs.batches.hindcast import skill
from marmam.core._verbs.batches.stored_batch import Fit, StoredBatch
from marmam.core._verbs.batches.takes import FitTake, last_survey_of, takes_of
from marmam.core._verbs.batches.wording import Wording, table_block

_MOST_ROWS = 30


def peel_name(fit: Fit, wording: Wording) -> str:
    language = wording.language
    if isinstance(fit.end, pd.Timestamp):
        return language.say("Data to {date}", date=language.date(fit.end))
    return language.say("Data to {end}", end=fit.end)


def peel_sentences(batch: StoredBatch, wording: Wording) -> Iterator[str]:
    language = wording.language
    yield language.say(
        "The assessment was fitted again with its latest data peeled off, to see whether its estimates are revised in "
        "one direction as data come in."
    )
    if any(_has_later_data(fit) for fit in batch.peels):
        yield language.say("Only some of the tables were peeled, so these fits keep the later rows of the others.")
    failed = [peel_name(fit, wording) for fit in batch.peels if fit.run is None]
    unconverged = [peel_name(fit, wording) for fit in batch.peels if fit.run and not fit.has_converged]
    if failed:
        yield language.say("Left out, because the fit failed: {names}.", names=language.listed(failed))
    if unconverged:
        yield language.say("Left out, because the fit did not converge: {names}.", names=language.listed(unconverged))
    if late := [peel_name(fit, wording) for fit in batch.peels if fit.has_converged and fit not in batch.sound_peels]:
        yield language.say("Left out, because later surveys stayed in the fit: {names}.", names=language.listed(late))
    last_surveys = [last_survey_of(run) for run in (batch.base, *(fit.run for fit in batch.sound_peels)) if run]
    if None not in last_surveys and len(set(last_surveys)) < len(last_surveys):
        yield language.say("Some of these fits end on the same survey, which Mohn's rho then counts more than once.")


def _has_later_data(peel: Fit) -> bool:
    """Say whether a peel advises for a later year than the one after its end, as it does if a table was left whole."""
    if peel.run is None or not isinstance(peel.end, int):
        return False
    return any(stock.advice_year != peel.end + 1 for stock in peel.run.manifest.advice.stocks)


def rho_table(batch: StoredBatch, wording: Wording) -> Iterator[Block]:
    """Yield Mohn's rho among the peels that converged, for the series if there are any."""
    language = wording.language
    say = language.say
    if not batch.sound_peels or "retrospective" not in batch.run.table_names:
        return
    if batch.base.verdict.converged is False:
        yield Block("paragraph", say("Mohn's rho is not given, because the fit to all the data did not converge."))
        return
    rows = stored_comparison(batch.run)
    titles = {table.name: table.title for table in batch.base.manifest.fit.tables}
    is_fixed = rows.groupby(["table", "quantity"]).estimate.transform("nunique") == 1
    rows = rows[rows.table.isin(list(titles)) & ~is_fixed]
    is_a_series = rows.groupby(["fit", "table", "quantity"]).year.transform("count") > 1
    caption = [
        say(
            "Mohn's rho, which is the mean relative difference of each shorter fit from the fit to all the data, in "
            "the shorter fit's last year. Above 0, estimates were revised down as data came in."
        )
    ]
    if is_a_series.any():
        rows = rows[is_a_series]
    else:
        caption.append(say("An estimate of the last year is of another year in each fit, so it includes real change."))
    rho = tables.mohns_rho(rows, {fit.name: fit.end for fit in batch.sound_peels}).dropna(subset="rho")
    listing = [[say("Quantity"), say("Fits"), say("Mohn's rho")]]
    for row in rho.head(_MOST_ROWS).itertuples():
        name = ", ".join(filter(None, [language.stored.text(titles[row.table]), language.stored.name(row.quantity)]))
        listing.append([name, str(row.peels), language.stored.text(f"{row.rho:+.3f}")])
    if len(rho) > _MOST_ROWS:
        caption.append(say("The batch's report has the rest."))
    if len(rho):
        yield table_block(caption, listing)


def peels_table(batch: StoredBatch, run_takes: list[FitTake], wording: Wording) -> Iterator[Block]:
    """Yield the advice that each peel would have given in its own year, under the run's own."""
    say = wording.language.say
    hunts = {take.hunt_name: wording.heading_of_take(take) for take in run_takes}
    named = [(say("This assessment"), run_takes)]
    for fit in batch.sound_peels:
        assert fit.run is not None
        named.append((peel_name(fit, wording), _in_its_own_year(takes_of(fit.run), fit.end, run_takes)))
    rows = [[say("Region"), say("Fit"), say("Advice for"), say("Abundance"), say("Zone"), *hunts.values()]]
    for region in dict.fromkeys(take.region for take in run_takes):
        for name, takes in named:
            own = [take for take in takes if take.region == region]
            if not own or own[0].stock is None:
                continue
            stock = own[0].stock
            cells = {take.hunt_name: wording.take(take) for take in own}
            labels = [wording.language.stored.name(region), name, str(stock.advice_year)]
            rows.append([*labels, wording.estimate(stock), wording.zone(stock), *(cells.get(one, "") for one in hunts)])
    if not any(takes for _, takes in named[1:]):
        return
    caption = [
        say(
            "The advice that each shorter fit would have given in the year after its data, by today's methods. "
            "Abundance is that of its own last year, with its 95% interval."
        ),
        wording.what_takes_count(run_takes),
    ]
    if batch.base.manifest.advice.waivers:
        caption.append(say("The shorter fits have no waiver that was given for later data."))
    yield table_block(caption, rows)


def _in_its_own_year(takes: list[FitTake], end: object, run_takes: list[FitTake]) -> list[FitTake]:
    """Keep the takes that are for the year after a peel's `end`, and that otherwise answer the run's question."""
    if not isinstance(end, int):
        return []
    wanted = [take.terms._replace(advice_year=end + 1) for take in run_takes]
    return [take for take in takes if take.terms in wanted]


def hindcast_table(batch: StoredBatch, wording: Wording) -> Iterator[Block]:
    language = wording.language
    say = language.say
    if "hindcast" not in batch.run.table_names:
        return
    predictions = batch.run.table("hindcast_predictions")
    caption = [
        say(
            "How well the model predicts surveys that it has not seen. MASE is its mean error over that of repeating "
            "the last survey, so below 1 the model does better than that."
        )
    ]
    if years := sorted(set(predictions.year[predictions.converged == "no"])):
        listed = language.listed([str(year) for year in years])
        caption.append(say("Left out, because the fit did not converge: {names}.", names=listed))
    converged = predictions[predictions.converged != "no"]
    if converged.empty:
        yield Block("paragraph", say("No hindcast is given, because none of its fits converged."))
        return
    rows = [[say("Surveys"), say("Predictions"), say("MASE"), say("Inside their 95% intervals")]]
    for row in skill(converged).itertuples():
        mase = language.number(round(row.mase, 2)) if math.isfinite(row.mase) else ""
        rows.append([language.stored.name(row.series), str(row.n), mase, language.percent(row.p_inside)])
    yield table_block(caption, rows)


def simulation_table(batch: StoredBatch, wording: Wording) -> Iterator[Block]:
    from scipy.special import stdtrit

    language = wording.language
    say = language.say
    if "simulation" not in batch.run.table_names:
        return
    study = batch.run.table("simulation")
    labels = Labels(batch.base.manifest.labels, batch.base.manifest.elements)
    rows = [[say("Quantity"), say("Fits"), say("Not converged"), say("True value"), say("Bias"), say("Coverage")]]
    is_by_chance = ~(study.bias.abs() > stdtrit(study.replicates - 1, 0.975) * study.bias_se)
    for row, by_chance in zip(study.head(_MOST_ROWS).itertuples(), is_by_chance, strict=False):
        bias = (
            language.number(row.bias)
            if pd.isna(row.bias_percent)
            else wording.signed_percent(row.bias_percent / 100, 1)
        )
        rows.append(
            [
                language.stored.name(labels.name(row.quantity)),
                str(row.replicates),
                str(row.not_converged),
                language.number(row.truth),
                f"{bias} *" if by_chance else bias,
                "" if pd.isna(row.coverage) else language.percent(row.coverage),
            ]
        )
    caption = [
        say(
            "The model refitted to simulated data, which describe no real stock. Coverage is the share of 95% "
            "intervals that hold the true value."
        )
    ]
    if study.not_converged.any():
        caption.append(say("Fits that did not converge are included, since leaving them out could hide a bias."))
    if is_by_chance.head(_MOST_ROWS).any():
        caption.append(say("A star marks a difference that is within the chance error of the simulation."))
    if len(study) > _MOST_ROWS:
        caption.append(say("The batch's report has the rest."))
    yield table_block(caption, rows)


def failed_studies(batch: StoredBatch, wording: Wording) -> Iterator[Block]:
    """Name the hindcasts that failed, and count the simulations that did."""
    language = wording.language
    fits = batch.run.table("fits")
    failed = fits[fits.status == "failed"]
    if hindcasts := [language.stored.name(name) for name in failed.fit[failed.kind == "hindcast"]]:
        names = language.listed(hindcasts)
        yield Block("paragraph", language.say("Left out, because the fit failed: {names}.", names=names))
    if count := sum(failed.kind == "simulation"):
        sentence = language.say(
            "Fits to simulated data that failed, and are left out: {count} of {all}.",
            count=count,
            all=sum(fits.kind == "simulation"),
        )
        yield Block("paragraph", sentence)
