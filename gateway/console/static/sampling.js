// A stream that comes faster than a page can read it is fetched a few times a second instead.

import { callApi } from "./api.js";

const FLOOD = { messages: 150, withinMs: 500 };
const SAMPLE_MS = 250;
// A replay comes in bursts, so one quiet sample proves little.
const CALM = { samples: 4, newItems: 20 };
const CHANNELS = new Map([
  ["trades", { msgType: "TRADES_SNAPSHOT", key: "tradeId" }],
  ["candles", { msgType: "CANDLES_SNAPSHOT", key: "openTime" }],
]);

/**
 * Gives a function to call with each message's timestamp, which says whether they have become a
 * flood. By its own clock, a page too slow for a flood would never see one.
 */
export function floodGauge({ channel }) {
  let [count, sinceMs] = [0, 0];
  return (sentMs) => {
    if (Math.abs(sentMs - sinceMs) > FLOOD.withinMs) [count, sinceMs] = [0, sentMs];
    return ++count > FLOOD.messages && CHANNELS.has(channel);
  };
}

/** Yields [msgType, snapshot] until the market is calm, or a snapshot cannot be had. */
export async function* samples(connection, { symbol, channel, interval }) {
  const { msgType, key } = CHANNELS.get(channel);
  const path = `${channel}/${encodeURIComponent(symbol)}${interval ? `?interval=${interval}` : ""}`;
  let seen = new Set();
  for (let calm = 0; calm < CALM.samples; ) {
    const snapshot = await callApi(connection, path);
    if (snapshot.code) return;
    yield [msgType, snapshot];
    const keys = snapshot[channel].map((item) => item[key]);
    calm = keys.filter((each) => !seen.has(each)).length > CALM.newItems ? 0 : calm + 1;
    seen = new Set(keys);
    await new Promise((resolve) => setTimeout(resolve, SAMPLE_MS));
  }
}
