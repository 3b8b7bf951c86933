"""MarketDataRequest, served from the streams that the gateway relays."""
