// The connection: logging on, matching answers to requests, and redialling.

import { Emitter } from "./emitter.js";
import { Socket } from "./socket.js";

const BEAT_MS = 2_000;
// Beats are counted, and not seconds, because a hidden tab's timers may run a minute apart.
// The gateway may itself be silent for the 5 s that it takes to give up on a matcher.
const SILENT_BEATS = 4;
const FIRST_RETRY_MS = 250;
const LONGEST_RETRY_MS = 3_000;
// A page is behind if it has read so many messages, for so long, and not yet met an answer.
const BEHIND = { messages: 100, ms: 500 };
const PARTING_CODES = ["NOT_LOGGED_ON", "FRAME_TIMEOUT"];

/** The answer to a request that may or may not have run. */
export const LOST = { code: "LOST", message: "the connection dropped before the answer came" };

/** Whether an answer says only that this was a bad moment to ask. */
export const isPassing = ({ code }) => [LOST.code, "UNAVAILABLE", "RATE_LIMITED"].includes(code);

/**
 * `state` is connecting, live, skipping (to the present), waiting (for the matcher), down, or
 * locked (for want of a token).
 * Emits "state", the new state's name, and "message" for all that answers no request.
 */
export class Connection extends Emitter {
  state = "connecting";
  reason = "";
  roundTripS = null;
  token = "";
  #socket = null;
  #requests = new Map();
  #silentBeats = 0;
  #retryMs = FIRST_RETRY_MS;
  #timer;
  #unprobed = 0; // messages since the last probe was sent or answered
  #probeSentMs = null;

  get isLive() {
    return this.state === "live";
  }

  connect(token = this.token) {
    this.#hangUp();
    if (this.isLive) this.#enter("connecting");
    this.token = token;
    this.#socket = new Socket({
      onOpen: () => this.#logOn(),
      onEnvelope: (envelope) => this.#receive(envelope),
      onClose: () => this.#redial("the gateway cannot be reached"),
    });
    this.#silentBeats = 0;
    this.#timer = setInterval(() => this.#beat(), BEAT_MS);
  }

  /** Gives the msgId. The connection must be live. */
  send(msgType, data) {
    return this.#socket.send(msgType, data);
  }

  /** Gives the answer with its parts joined. It has a `code` if it is a refusal, or LOST. */
  async ask(msgType, data = {}) {
    if (!this.#socket?.isOpen) return LOST;
    const msgId = this.send(msgType, data);
    return new Promise((resolve) => this.#requests.set(msgId, { resolve, parts: [] }));
  }

  async #logOn() {
    const answer = await this.ask("LOGON", { token: this.token || null });
    if (answer === LOST) return;
    if (answer.success) {
      this.#retryMs = FIRST_RETRY_MS;
      this.#enter("live");
      this.#ping();
    } else if (["BAD_TOKEN", "INVALID_FIELD"].includes(answer.code)) {
      this.#hangUp();
      this.#enter("locked");
    } else {
      this.#redial(answer.message, answer.code === "UNAVAILABLE" ? "waiting" : "down");
    }
  }

  #beat() {
    if (++this.#silentBeats > SILENT_BEATS) this.#redial("the gateway has gone silent");
    else this.#ping();
  }

  async #ping() {
    const sentMs = performance.now();
    if ((await this.ask("HEARTBEAT")) === LOST) return;
    this.roundTripS = (performance.now() - sentMs) / 1_000;
    // The gateway answers a heartbeat by itself, but a logon needs the matcher.
    if (!this.isLive) this.#enter("waiting");
  }

  #receive({ msgType, msgId, timestamp, data: text }) {
    this.#silentBeats = 0;
    const data = JSON.parse(text);
    const request = this.#requests.get(msgId);
    if (request) {
      request.parts.push(data);
      if (data.last === false) return;
      this.#requests.delete(msgId);
      request.resolve(joined(request.parts));
    } else if (data.code === "SLOW_SUBSCRIBER") {
      this.#skip();
    } else if (msgType === "LOGOUT" || PARTING_CODES.includes(data.code)) {
      this.#redial(data.message ?? "the gateway logged this page out");
    } else {
      this.emit("message", msgType, data, msgId, timestamp);
      if (++this.#unprobed >= BEHIND.messages) this.#probe();
    }
  }

  /** An answer waits behind all that is unread, so it shows the lag with no clock to compare. */
  async #probe() {
    if (this.#probeSentMs !== null) {
      if (performance.now() - this.#probeSentMs > BEHIND.ms) this.#skip();
      return;
    }
    this.#unprobed = 0;
    this.#probeSentMs = performance.now();
    await this.ask("HEARTBEAT");
    this.#unprobed = 0;
    this.#probeSentMs = null;
  }

  /** Only a new socket is rid of what the old one has yet to deliver. */
  #skip() {
    this.#enter("skipping");
    this.connect();
  }

  #redial(reason, state = "down") {
    this.#hangUp();
    this.#timer = setTimeout(() => this.connect(), this.#retryMs);
    this.#retryMs = Math.min(2 * this.#retryMs, LONGEST_RETRY_MS);
    this.#enter(state, reason);
  }

  #hangUp() {
    clearTimeout(this.#timer);
    this.#socket?.close();
    this.#socket = this.roundTripS = null;
    for (const { resolve } of this.#requests.values()) resolve(LOST);
    this.#requests.clear();
  }

  #enter(state, reason = "") {
    this.state = state;
    this.reason = reason;
    this.emit(state);
    this.emit("state");
  }
}

function joined(parts) {
  const whole = Object.assign({}, ...parts);
  for (const key of Object.keys(whole)) {
    if (Array.isArray(whole[key])) whole[key] = parts.flatMap((part) => part[key] ?? []);
  }
  return whole;
}
