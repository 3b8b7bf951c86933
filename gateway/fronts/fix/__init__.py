"""FIX 4.4: order entry, market data and the list of securities. See docs/fix.md."""
