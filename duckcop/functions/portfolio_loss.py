"""The default loss of a portfolio, its tranches, and regulatory capital."""

from duckcop.functions.entry import Entry
from duckcop.kernels.credit_risk.loss import basel, contributions, distribution, measures, tranches

ENTRIES = (
    Entry("loss_distribution", distribution.loss_distribution, heavy=True),
    Entry("loss_var", measures.loss_var),
    Entry("loss_es", measures.loss_es),
    Entry("tranche_loss", measures.tranche_loss),
    Entry("loss_contributions", contributions.loss_contributions, heavy=True),
    Entry("tranche_member", tranches.pool_member, reported_as="tranche_spread"),
    Entry("basket_member", tranches.pool_member, reported_as="basket_spread"),
    Entry("tranche_spread", tranches.tranche_spread, heavy=True),
    Entry("basket_spread", tranches.basket_spread, heavy=True),
    Entry("vasicek_quantile", basel.vasicek_quantile),
    Entry("vasicek_es", basel.vasicek_quantile),
    Entry("irb_risk_weight", basel.irb_risk_weight),
)
