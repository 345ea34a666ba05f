"""What a heading says that its column is. A hint gets pasted, so it offers only a column that says the right thing."""

import re
import unicodedata

from marmam.core._inputs.declarations import Column, EstimateColumn

_ERROR = (
    r"se|sd|cv|rse|err\w*|var|variance|std\w*|ecart|[lu]c[il]|c[il]|ic|lower|upper|low|high|lo|hi|lwr|upr|inf|sup"
    r"|n?min\w*|n?max\w*|limit\w*|borne|bound|[lu]95|q0?25|q975|confidence|percentile"
)
_ALLOWANCE = r"quotas?|tacs?|pbr|pbp|allow\w*|permit\w*|licen[cs]\w*|tags?|target|contingent\w*|autoris\w*|advi\w*"
_EFFORT = (
    r"effort|days?|jours?|hours?|heures?|boats?|vessels?|bateaux|hunters?|chasseurs?|trips?|flights?|km2?|area|length"
    r"|surveys|transects?|observers?|cpue|price|prix|percent\w*|pct|proportion|rate|taux|weight|kg|tonnes?"
)
_CONDITIONS = (
    r"wind|vent|tide|maree|temp\w*|sky|cloud\w*|swell|visib\w*|beaufort|month|mois|week|time|lat\w*|lon|long\w*|id|x"
)
_ANIMALS = r"seals?|whales?|animals?|phoques?|baleines?|dolphins?|porpoises?|walrus\w*|lions?|animaux"
_AN_ESTIMATE = (
    rf"{_ANIMALS}|n|nhat|nbest|nest|est|\w*estim\w*|ab[ou]ndance|\w*total|\w*counts?|pop|population|mean|median|best"
    r"|number|nombre|effectif|pups?|adults?|size|\w*compte\w*"
)
_A_CATCH = (
    r"\w*catch\w*|caught|bag|harvest\w*|kill\w*|land\w*|takes?|taken|remov\w*|hunt|hunted|shot|cull\w*|captur\w*"
    r"|prises?|prelev\w*|recolte\w*|debarqu\w*|abattus?"
)
_A_PLACE = r"sites?|locations?|haul ?outs?|rookery|rookeries|colony|colonie|echouerie|lieu|station|beach|island"


def words_of(heading: str) -> list[str]:
    """Return a heading's words, in lower case and without accents. `PupCount` is two."""
    plain = unicodedata.normalize("NFKD", heading).encode("ascii", "ignore").decode()
    return re.findall(r"[a-z0-9]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).lower())


def _says(pattern: str, heading: str) -> bool:
    return any(re.fullmatch(pattern, word) for word in words_of(heading))


def is_an_error(heading: str) -> bool:
    return _says(_ERROR, heading) or bool(re.search(r"(2|97)[.,]5", heading))


def is_no_count(heading: str) -> bool:
    """Say whether a heading is that of a quota, an error, a limit, an effort, or the conditions of a survey."""
    is_run_together = re.search(r"quota|effort", heading, re.IGNORECASE) is not None
    return is_run_together or is_an_error(heading) or _says(f"{_ALLOWANCE}|{_EFFORT}|{_CONDITIONS}", heading)


def is_a_catch(heading: str) -> bool:
    return _says(_A_CATCH, heading)


def names_sites(heading: str) -> bool:
    return _says(_A_PLACE, heading)


def counts_animals(column: Column) -> bool:
    return isinstance(column, EstimateColumn) or column.adds


def says_it_is(column: Column, heading: str) -> bool:
    """Say whether a heading names what a column of animals holds."""
    if is_no_count(heading):
        return False
    own_words = {word for name in (column.name, *column.aliases) for word in words_of(name) if len(word) > 3}
    if own_words & set(words_of(heading)):
        return True
    if isinstance(column, EstimateColumn):
        return _says(_AN_ESTIMATE, heading) and not is_a_catch(heading)
    return is_a_catch(heading) or _says("total", heading)
