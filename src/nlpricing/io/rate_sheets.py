"""Turn one tariff, written as a rate sheet or a tariff database has it, into a schedule."""

import re
from decimal import Decimal
from itertools import accumulate

from nlpricing.common.errors import SettingsError
from nlpricing.io.fields import Numbers, fields_of, items_of, plain_key
from nlpricing.model.amounts import means_no_limit
from nlpricing.model.blocks import Blocks
from nlpricing.model.schedule import Schedule
from nlpricing.model.schedules import Polynomial
from nlpricing.samples.labels import listing

FORMS = ("rates", "blocks", "rate", "coefficients")
"""A tariff has exactly one of these keys."""
TIERS = ("limits", "starts", "widths")
"""The ways to say where each of `rates` applies."""
KEYS = (*FORMS, *TIERS, "fixed", "minimum", "jumps", "from")
EXAMPLE = "{limits: [12, 30], rates: [2.0, 2.6, 3.6], fixed: 5}"

_VOLUME = re.compile(r"(?:^|_)(?:volume|all_units?)(?:_|$)")
_NO_LIMIT = re.compile(
    r"\+?\.?inf(?:inity|inite)?|∞|none|null|\.?nan|n/?a|unlimited|no_?limit|max(?:imum)?|open"
    r"|(?:and_|or_)?(?:above|over|up|more)|rest|remainder|[_+*\u2013\u2014]?|_1(?:\.0*)?|0(?:\.0*)?"
    r"|9[9,_]{2,}9(?:\.9+|\.0+)?|[0-9.]+e\+?[0-9]{3}"
)


def refuse_volume(word: object, where: str) -> None:
    if _VOLUME.search(plain_key(word)):
        raise SettingsError(
            f"{where} asks for a volume tariff, in which the rate of the tier reached applies to "
            f"all units. Its bill jumps at each limit, which is outside the model unless the file "
            f"gives the `jumps`: each limit times the change of rate there. Give those, or none if "
            f"each rate applies only to the units within its tier, and remove {word!r}."
        )


def schedule_of(value: object, numbers: Numbers, where: str) -> Schedule:
    for key, item in value.items() if isinstance(value, dict) else ():
        if plain_key(key) not in KEYS:
            refuse_volume(key, where)
            refuse_volume(item if isinstance(item, str) else "", where)
    fields = fields_of(value, KEYS, where, EXAMPLE)
    forms, tiers = ([key for key in keys if key in fields] for keys in (FORMS, TIERS))
    if len(forms) != 1 or len(tiers) > (forms == ["rates"]):
        others = ", ".join(f"`{form}`" for form in FORMS if form != "rates")
        raise SettingsError(
            f"{where} needs exactly one of {others}, and `rates` with one "
            f"of `limits`, `starts` and `widths`. It has {listing(fields) or 'none'}."
        )
    [form] = forms
    fixed, minimum = (
        numbers.one(fields[key], f"{where}, `{key}`") if key in fields else 0.0
        for key in ("fixed", "minimum")
    )
    limits: list[float] = []
    if form == "blocks":
        limits, prices = _blocks(fields[form], numbers, where)
    elif form == "rate":
        prices = [numbers.one(fields[form], f"{where}, `rate`")]
    else:
        prices = numbers.many(fields[form], f"{where}, `{form}`")
    for key in tiers:
        limits = _limits(key, fields[key], len(prices), numbers, f"{where}, `{key}`")
    if form == "coefficients" and minimum:
        raise SettingsError(f"{where}: `minimum` goes with rates, not with `coefficients`.")
    jumps = None
    if "jumps" in fields:
        jumps = _jumps(fields["jumps"], form, limits, numbers, f"{where}, `jumps`")
    try:
        if form in ("rate", "coefficients") and not minimum:
            return Polynomial(prices, fixed)
        return Blocks(limits, prices, fixed, minimum, jumps)
    except SettingsError as error:
        raise SettingsError(f"{where}: {error}") from None


def _jumps(
    value: object, form: str, limits: list[float], numbers: Numbers, where: str
) -> list[float]:
    if not limits:
        raise SettingsError(
            f"{where}: a bill jumps at a limit, and this tariff of `{form}` has none. Give the "
            f"limit and the rate on each side, as in {{limits: [12], rates: [2, 2], jumps: [5]}}."
        )
    jumps = numbers.many(value, where)
    if len(jumps) != len(limits):
        raise SettingsError(
            f"{where} needs one amount for each limit between two tiers, and 0 where the bill does "
            f"not jump. The limits are {listing(limits)}, and the jumps {listing(jumps) or 'none'}."
        )
    return jumps


def _limits(key: str, value: object, rates: int, numbers: Numbers, where: str) -> list[float]:
    items = items_of(value, where, "[12, 30]")
    if key == "starts":
        return _before_starts(numbers.many(items, where), rates, where)
    if items and len(items) == rates:
        earlier = numbers.many(items[:-1], where)
        items = items[:-1] if _is_open(items[-1], earlier, numbers) else items
    ends = numbers.many(items, where)
    if key == "limits":
        return ends
    if len(ends) != rates - 1 or min(ends, default=1) <= 0:
        raise SettingsError(
            f"{where} needs a positive width for each tier but the last, which has no limit. Got "
            f"{listing(ends)} for {rates} rates."
        )
    return [float(end) for end in accumulate(Decimal(repr(width)) for width in ends)]


def _before_starts(starts: list[float], rates: int, where: str) -> list[float]:
    """A tier ends one unit before the next starts: at 15 before 16, and also before 15.01."""
    if not starts or len(starts) != rates or not 0 <= starts[0] <= 1:
        raise SettingsError(
            f"{where} needs the first unit of each tier, from 0, as in [0, 16] for two rates. Got "
            f"{listing(starts)} for {rates} rates."
        )
    limits: list[float] = []
    for start in starts[1:]:
        exact = Decimal(repr(start))
        places = 0 if start.is_integer() else -int(exact.as_tuple().exponent)
        limit = float(exact - Decimal(10) ** -places)
        if (places and not repr(start).endswith("1")) or limit <= max(limits, default=0):
            raise SettingsError(
                f"{where}: it is not clear where the tier before {start:g} ends. Give increasing "
                f"first units, such as 16 or 15.01 after a tier that ends at 15, or use `limits`."
            )
        limits.append(limit)
    return limits


def _is_open(last: object, earlier: list[float], numbers: Numbers) -> bool:
    """Say whether the last tier's limit is a word, a code or a huge number for "no limit"."""
    if isinstance(last, str) and means_no_limit(numbers.readings[last][0], earlier):
        return True
    return bool(_NO_LIMIT.fullmatch(plain_key(last)))


def _blocks(value: object, numbers: Numbers, where: str) -> tuple[list[float], list[float]]:
    blocks = items_of(value, f"{where}, `blocks`", "[{up_to: 12, rate: 2.0}, {rate: 2.6}]")
    if not blocks:
        raise SettingsError(f"{where}: `blocks` is empty. Give at least one, with its `rate`.")
    limits, rates = [], []
    for number, block in enumerate(blocks, start=1):
        here = f"{where}, block {number}"
        fields = fields_of(block, ("up_to", "rate"), here, "{up_to: 12, rate: 2.0}")
        rates.append(numbers.one(fields.get("rate"), f"{here}, `rate`"))
        if number < len(blocks):
            limits.append(numbers.one(fields.get("up_to"), f"{here}, `up_to`"))
        elif not _is_open(fields.get("up_to"), limits, numbers):
            raise SettingsError(
                f"{here}: the last block has no limit. Remove its `up_to`, or add a block with "
                f"the rate above it."
            )
    return limits, rates
