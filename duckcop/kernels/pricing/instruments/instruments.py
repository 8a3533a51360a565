"""The list of instruments, which valuation, SQL, the importer and the reference read."""

from duckcop.kernels.pricing.instruments import sensitivities, shares
from duckcop.runtime.language import switch

INSTRUMENTS = (
    shares.SHARES,
    shares.VALUE,
    sensitivities.FUTURES,
    sensitivities.GAMMA,
    sensitivities.VEGA,
    sensitivities.DV01,
    sensitivities.CS01,
)
NAMES = tuple(instrument.measure for instrument in INSTRUMENTS)
INSTRUMENT_COUNT = len(INSTRUMENTS)

instrument_revalue = switch([instrument.revalue for instrument in INSTRUMENTS])
instrument_check = switch([instrument.check for instrument in INSTRUMENTS])

# For sql/books/positions.sql.
MEASURES = tuple(
    {
        "instrument": number,
        "measure": found.measure,
        "payoff": found.payoff or found.measure,
        "scale": found.scale,
        "decimal_scale": found.decimal_scale,
        "needs_level": found.needs_level,
        "risk_type": found.risk_type,
        "rules": tuple(
            rule._replace(reason=rule.reason.replace("{measure}", found.measure))._asdict()
            for rule in found.rules
        ),
    }
    for number, found in enumerate(INSTRUMENTS)
)
