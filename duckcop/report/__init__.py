"""The HTML report: one offline file, built from the result_* tables."""

from duckcop.report.page import write_report

__all__ = ["write_report"]
