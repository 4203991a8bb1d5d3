"""A clinic's workbook, from text."""

from openpyxl import Workbook

VISITS = ["baseline", "6m", "12m"]


def book(path, sheets):
    workbook = Workbook()
    workbook.remove(workbook.active)
    for name, text in ({"Sheet1": sheets} if isinstance(sheets, str) else sheets).items():
        page = workbook.create_sheet(name)
        for line in text.split("\n"):
            page.append([int(c) if c.isdigit() else c or None for c in line.split(",")])
    workbook.save(path)
    return path
