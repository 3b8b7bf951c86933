// One subscription a channel, kept whole across gaps, resets and reconnects.

import { Emitter } from "./emitter.js";
import { floodGauge, samples } from "./sampling.js";

const RETRY_MS = 2_000;
const SNAPSHOTS = new Map([
  ["L1_UPDATE", "l1"],
  ["L2_SNAPSHOT", "l2"],
  ["TRADES_SNAPSHOT", "trades"],
  ["CANDLES_SNAPSHOT", "candles"],
  ["STATUS_UPDATE", "status"],
  ["SIGNALS_SNAPSHOT", "signals"],
]);
const CHANGES = new Map([
  ["L2_DELTA", "l2"],
  ["TRADE_PUSH", "trades"],
  ["CANDLE_UPDATE", "candles"],
  ["SIGNAL", "signals"],
]);

/** Emits each message that is in sequence under its msgType, and "health". */
export class Streams extends Emitter {
  received = 0;
  #connection;
  #streams = new Map();

  constructor(connection) {
    super();
    this.#connection = connection;
    connection.on("live", () => this.#streams.forEach((stream) => this.#subscribe(stream)));
    connection.on("message", (...message) => this.#receive(...message));
  }

  /** Whether what is on the screen has stopped following the market. */
  get areBroken() {
    return [...this.#streams.values()].some((stream) => stream.broken);
  }

  /** Replaces the channel's subscription. */
  follow(topic) {
    const broken = this.#streams.get(topic.channel)?.broken ?? false;
    const stream = { topic, seq: null, msgId: null, broken, isFlood: floodGauge(topic) };
    this.#unsubscribe(this.#streams.get(topic.channel));
    this.#streams.set(topic.channel, stream);
    this.#subscribe(stream);
  }

  followNothing() {
    this.#streams.forEach((stream) => this.#unsubscribe(stream));
    this.#streams.clear();
    this.emit("health");
  }

  #isCurrent(stream) {
    return this.#streams.get(stream.topic.channel) === stream;
  }

  #unsubscribe(stream) {
    if (stream && this.#connection.isLive) this.#connection.send("UNSUBSCRIBE", stream.topic);
  }

  async #sample(stream) {
    stream.isSampled = true;
    stream.seq = null;
    this.#unsubscribe(stream);
    for await (const [msgType, snapshot] of samples(this.#connection, stream.topic)) {
      if (!this.#isCurrent(stream)) return;
      this.emit(msgType, snapshot);
    }
    stream.isSampled = false;
    this.#subscribe(stream);
  }

  #subscribe(stream) {
    if (!this.#connection.isLive || !this.#isCurrent(stream) || stream.isSampled) return;
    stream.seq = null;
    stream.msgId = this.#connection.send("SUBSCRIBE", stream.topic);
  }

  #receive(msgType, data, msgId, sentMs) {
    if (msgType === "ERROR") return this.#retry(data, msgId);
    const stream = this.#find(SNAPSHOTS.get(msgType) ?? CHANGES.get(msgType) ?? data.channel, data);
    if (!stream || stream.isSampled) return;
    if (msgType === "STREAM_RESET") {
      this.#break(stream);
    } else if (SNAPSHOTS.has(msgType)) {
      this.#accept(stream, msgType, data);
    } else if (CHANGES.has(msgType) && stream.seq !== null) {
      if (stream.isFlood(sentMs)) this.#sample(stream);
      else if (data.seq === stream.seq + 1) this.#accept(stream, msgType, data);
      else this.#subscribe(stream);
    }
  }

  /** Messages of an ended subscription can still be on their way. */
  #find(channel, { symbol, interval }) {
    const stream = this.#streams.get(channel);
    return stream && stream.topic.symbol === symbol && stream.topic.interval === interval && stream;
  }

  #accept(stream, msgType, data) {
    this.received += 1;
    stream.seq = data.seq;
    this.emit(msgType, data);
    if (stream.broken) {
      stream.broken = false;
      this.emit("health");
    }
  }

  #break(stream) {
    stream.seq = null;
    stream.broken = true;
    this.emit("health");
  }

  #retry(error, msgId) {
    const asker = [...this.#streams.values()].find((stream) => stream.msgId === msgId);
    const stream = asker ?? this.#find(error.channel, error);
    if (!stream) return;
    if (error.code !== "RATE_LIMITED") this.#break(stream);
    setTimeout(() => this.#subscribe(stream), RETRY_MS);
  }
}
