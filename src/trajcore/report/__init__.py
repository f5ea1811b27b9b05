"""Results for people to read: pages that need no network and no scripts, and notebooks' cells."""

from trajcore.report.page import fit_html, render_check, render_report, solution_html

__all__ = ["fit_html", "render_check", "render_report", "solution_html"]
