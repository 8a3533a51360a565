"""What the macro _dc_limits() hands to every heavy function."""

from duckcop.functions.entry import Entry
from duckcop.runtime.limits import query_limits

ENTRIES = (Entry("query_limits", query_limits, reported_as="settings"),)
