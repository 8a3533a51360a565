"""What a study's stored results leave out or assume, which the tables alone do not show."""

from collections.abc import Iterator, Sequence

import duckdb

from duckcop.database import sqlfiles

_MOST_NAMES = 5


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMES:,} more" if len(names) > _MOST_NAMES else ""
    return ", ".join(names[:_MOST_NAMES]) + more


def remarks(con: duckdb.DuckDBPyConnection, study: str) -> Iterator[str]:
    """Sentences on a study that has run. They read today's data, so they hold only for current results."""
    for remark in sqlfiles.captioned_queries(study, "Remark"):
        try:
            names = sorted(str(name) for (name,) in con.execute(remark.query).fetchall())
        except (duckdb.BinderException, duckdb.CatalogException):
            continue  # a fork or an older version has left out what it reads
        if names:
            yield remark.caption.replace("{}", _listed(names))
