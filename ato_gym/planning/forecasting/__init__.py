"""Forecasts of usage, as they would have been made at the end of each period of a history.

Every array here has a row for each such *origin*, and row t is worked out from the sales up to t
alone. So one pass gives today's forecast, all past ones to measure errors on, and a backtest.
Forecasting libraries fit one origin at a time, and have no notion of a month's end.

Spans of time are stated in days, whatever the period.

| module | holds |
|---|---|
| `evidence` | what a forecast goes on: past sales, and what the planner knows ahead |
| `running` | discounted, lagged and trailing sums |
| `rates` | exponential smoothing of a rate that drifts |
| `yearly` | a yearly season, where the history bears one out |
| `shutdowns` | the days on which the works were shut |
| `sales` | each product's mean demand in the periods ahead |
| `month_ends` | which days around a month's end bring a batch of orders |
| `outlook` | each component's usage over its horizon, and the variance of the error |
| `safety` | the order-up-to levels for that usage and variance |
"""
