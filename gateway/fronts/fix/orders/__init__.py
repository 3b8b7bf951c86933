"""Requests become commands, and reports become ExecutionReports."""
