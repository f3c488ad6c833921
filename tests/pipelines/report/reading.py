"""A report as a reader has it: text and tables."""

from html.parser import HTMLParser
from pathlib import Path


class Page(HTMLParser):
    """`rows` has each row of each table by its headings, and `text` all that is written."""

    def __init__(self, path):
        super().__init__()
        self.html = Path(path).read_text(encoding="utf-8")
        self.rows, self.text, self._tag, self._headings, self._cells = [], "", "", [], []
        self.feed(self.html.partition("<body>")[2])

    def handle_starttag(self, tag, attrs):
        if tag == "table":
            self._headings = []
        if tag == "tr":
            self._cells = []
        if tag in ("td", "th"):
            self._tag = tag
            self._cells.append("")

    def handle_endtag(self, tag):
        if tag in ("td", "th"):
            self._tag = ""
        if tag == "thead":
            self._headings = self._cells
        if tag == "tr" and self._headings:
            self.rows.append(dict(zip(self._headings, self._cells, strict=False)))

    def handle_data(self, data):
        self.text += data
        if self._tag:
            self._cells[-1] += data.replace("\N{NO-BREAK SPACE}", " ")

    def all(self, **cells):
        return [row for row in self.rows if cells.items() <= row.items()]

    def row(self, **cells):
        """Its cells from all the tables that have it."""
        assert self.all(**cells), cells
        return {heading: cell for row in self.all(**cells) for heading, cell in row.items()}

    @property
    def first_screen(self):
        return self.text.partition("Contents")[0]


def number(text):
    return float(text.replace(",", ""))
