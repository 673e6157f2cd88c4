"""A result as one HTML file that opens with no network."""

from simwds.report.page.document import page, write_page

__all__ = ["page", "write_page"]
