"""The list of instruments, which valuation, SQL, the importer and the reference read."""

from duckcop.kernels.pricing.instruments import bond, cds, forwards, option, sensitivities, shares, swap
from duckcop.kernels.pricing.instruments.instrument import MATURED, Contract, Instrument, Measure
from duckcop.runtime.language import switch

INSTRUMENTS: tuple[Instrument, ...] = (
    shares.SHARES,
    shares.VALUE,
    sensitivities.FUTURES,
    sensitivities.GAMMA,
    sensitivities.VEGA,
    sensitivities.DV01,
    sensitivities.CS01,
    shares.QUANTITY,
    forwards.CASH,
    forwards.FUTURE,
    forwards.FX_FORWARD,
    bond.BOND,
    swap.SWAP,
    cds.CDS,
    option.OPTION,
    MATURED,
)
INSTRUMENT_COUNT = len(INSTRUMENTS)
MEASURES = {found.name: found for found in INSTRUMENTS if isinstance(found, Measure)}
CONTRACTS = {found.name: found for found in INSTRUMENTS if isinstance(found, Contract)}
NAMES = tuple(MEASURES)

# What a leg of each must have, for kernels to check what comes from SQL.
IS_CONTRACT = tuple(isinstance(found, Contract) for found in INSTRUMENTS)
NEEDS_FACTOR = tuple(
    isinstance(found, Measure) or (isinstance(found, Contract) and found.is_on_a_price)
    for found in INSTRUMENTS
)

instrument_revalue = switch([found.revalue for found in INSTRUMENTS])
instrument_check = switch([found.check for found in INSTRUMENTS])
instrument_fixed_on = switch([found.fixed_on for found in INSTRUMENTS])
instrument_implied = switch([found.implied for found in INSTRUMENTS])

# For sql/books.
MEASURE_ROWS = tuple(
    {
        "instrument": INSTRUMENTS.index(found),
        "measure": found.name,
        "payoff": found.payoff or found.name,
        "scale": found.scale,
        "decimal_scale": found.decimal_scale,
        "needs_level": found.needs_level,
        "risk_type": found.risk_type,
        "rules": tuple(
            rule._replace(reason=rule.reason.replace("{measure}", found.name))._asdict()
            for rule in found.rules
        ),
    }
    for found in MEASURES.values()
)
CONTRACT_ROWS = tuple(
    {
        "instrument": INSTRUMENTS.index(found),
        "kind": found.name,
        "risk_type": found.risk_type,
        "is_on_a_price": found.is_on_a_price,
        "required": found.required,
        "takes": (*found.required, *found.optional),
        "frequency": found.defaults[0],
        "day_count": found.defaults[1],
    }
    for found in CONTRACTS.values()
)
KINDS = tuple(CONTRACTS)
NOTHING = INSTRUMENTS.index(MATURED)
