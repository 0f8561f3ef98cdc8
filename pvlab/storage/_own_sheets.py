"""The sheets of pvlab's workbook that are for people. They repeat the others, so the reader passes over them."""

SUMMARY, CHARTS, BUDGET, RECORD = FOR_PEOPLE = ("Summary", "Charts", "Budget", "Record")
ABOUT, PROGRAM = "About", "Program"
