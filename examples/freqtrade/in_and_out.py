"""A freqtrade strategy that buys once its average is ready, and sells half a minute later."""

from datetime import timedelta

from freqtrade.strategy import IStrategy


class InAndOut(IStrategy):
    timeframe = "5m"
    startup_candle_count = 500
    stoploss = -0.05

    def populate_indicators(self, dataframe, metadata):
        return dataframe.assign(average=dataframe["close"].rolling(500).mean())

    def populate_entry_trend(self, dataframe, metadata):
        return dataframe.assign(enter_long=dataframe["average"].notna().astype(int))

    def populate_exit_trend(self, dataframe, metadata):
        return dataframe.assign(exit_long=0)

    def custom_exit(self, pair, trade, current_time, current_rate, current_profit, **more):
        return current_time - trade.open_date_utc > timedelta(seconds=30)
