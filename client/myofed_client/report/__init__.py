"""The clinician's report: one HTML file that needs nothing else."""

from myofed_client.report.page import write_report

__all__ = ["write_report"]
