"""Figures and the HTML report. No mathematics of control lives here."""
