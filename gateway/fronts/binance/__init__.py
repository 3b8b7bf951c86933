"""An API that is compatible with Binance's spot API. docs/binance.md describes it."""
