"""The report: one page that needs no network and no scripts."""

from trajcore.report.page import render_report

__all__ = ["render_report"]
