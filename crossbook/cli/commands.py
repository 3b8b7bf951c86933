"""The list of commands. Each is imported only to run, so that the others cost it no time."""

import difflib
import importlib

import click

from crossbook.cli import signatures

# Under each heading: the command, its module in this package, and its help.
_HEADINGS = {
    "Run": {
        "up": ("serve", "Run the matcher and the gateway, and restart either if it dies."),
        "matcher": ("serve", "Run the matcher alone."),
        "gateway": ("serve", "Run a gateway alone."),
        "demo": ("serve", "Run simulated traders against a running exchange."),
        "ingest": ("ingest", "Feed a real market's order flow, recorded or live, to the matcher."),
        "replay": ("serve", "Offer recorded days to the console, which plays and restarts them."),
        "feed-server": ("ingest", "Serve recorded days in the live vendor's protocol."),
        "status": ("status", "Show how the services and the markets stand."),
        "backup": ("journal", "Copy the exchange's data to a new folder, even while it trades."),
        "bench": ("bench", "Measure Crossbook beside its peers, or load a running exchange."),
        "admin": ("admin", "List instruments, halt and resume, move funds, take a snapshot."),
    },
    "Trade": {
        "order": ("trade", "Place an order, or replace one."),
        "pair": ("trade", "Place two orders, of which one cancels the other."),
        "amend": ("trade", "Change an order. Only a smaller quantity keeps its place."),
        "cancel": ("trade", "Cancel an order, or all of a user's."),
        "book": ("trade", "Show an order book."),
        "watch": ("watch", "Show a live ladder and the latest trades, until Ctrl-C."),
        "account": ("trade", "Show a user's balances, positions, open orders and recent fills."),
        "history": ("history", "Show or export past trades, fills, orders, transfers or candles."),
        "strategy": ("strategy", "Run a trading program against the exchange."),
    },
    "Work with files": {
        "backtest": (
            "backtest",
            "Run a strategy on recorded days, with a true place in each queue.",
        ),
        "match": ("match", "Run an order file through the engine, and print what happens."),
        "verify": ("research", "Rebuild recorded days, and compare them with the exchange's own."),
        "depth": ("research", "Rebuild recorded days, and write their ten best levels as CSV."),
        "signals": ("research", "Scan recorded days for limit-up signals, and print one a line."),
        "journal": ("journal", "Verify or export a data folder, or move it to or from a stream."),
        "init": ("setup", "Write a commented crossbook.toml."),
        "check": ("setup", "Check the settings, and the files that they name."),
        "token": ("setup", "Make a token, and print it with the lines to add to the settings."),
    },
}
COMMANDS = {name: each for commands in _HEADINGS.values() for name, each in commands.items()}


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            if near := difflib.get_close_matches(cmd_name, COMMANDS, n=1):
                ctx.fail(f"No such command {cmd_name!r}. Did you mean {near[0]!r}?")
            return None
        module_name, text = COMMANDS[cmd_name]
        module = importlib.import_module(f"crossbook.cli.{module_name}")
        if hasattr(module, "app"):
            return click.Group(cmd_name, module.app.commands, no_args_is_help=False, help=text)
        return signatures.command(getattr(module, cmd_name.replace("-", "_")), cmd_name, text)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for heading, commands in _HEADINGS.items():
            with formatter.section(heading):
                formatter.write_dl([(f"{name:<11}", text) for name, (_, text) in commands.items()])
