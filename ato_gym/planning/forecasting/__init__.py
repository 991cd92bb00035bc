"""Forecasts of usage, as they would have been made at the end of each period of a history.

Every array here has a row for each such *origin*, and row t is worked out from the sales up to t
alone. So one pass gives today's forecast, all past ones to measure errors on, and a backtest.
Forecasting libraries fit one origin at a time, and have no notion of a month's end.

Spans of time are stated in days, whatever the period.
"""
