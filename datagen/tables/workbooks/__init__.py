"""Workbooks as rows of text, with what their formats and merged cells mean."""
