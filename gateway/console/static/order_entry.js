// Places, amends and cancels orders, and says what became of each.

import { sign, trim } from "./decimal.js";
import { Emitter } from "./emitter.js";
import { amount, words } from "./format.js";
import { isPassing, LOST } from "./connection.js";

// An order that never arrived is sent again for this long. After that, the market has moved on.
const RESEND_WITHIN_MS = 30_000;
const RESOLVE_RETRY_MS = 250;
const ORDERS_REMEMBERED = 200;
const CANCEL_REASONS = new Map([
  ["UNFILLED", "the book had too little to trade against"],
  ["EXPIRED", "it expired"],
  ["SELF_TRADE", "it would have traded with its own user"],
  ["WOULD_TRADE", "it is post-only and would have traded"],
  ["INSUFFICIENT_FUNDS", "the account could not pay"],
  ["PRICE_LIMIT", "it is outside the new price limits"],
  ["DELISTED", "its instrument was delisted"],
  ["TRADE_LIMIT", "it reached the limit on trades for one request"],
  ["OCO", "the other order of its pair traded or ended"],
]);

/** Emits "notice" with {key, tone, title, detail}. A later notice supersedes one with its key. */
export class OrderEntry extends Emitter {
  #connection;
  #streams;
  #account;
  #placed = new Map();

  constructor(connection, streams, account) {
    super();
    this.#connection = connection;
    this.#streams = streams;
    this.#account = account;
    connection.on("message", (msgType, report) => this.#receive(msgType, report));
  }

  async place(terms) {
    const order = { ...terms, orderId: newOrderId(), userId: this.#account.user };
    if (!this.#maySend("ORDER_REQUEST")) return;
    this.#remember(order);
    this.#tell(order, "wait", "Sent");
    const resendUntilMs = Date.now() + RESEND_WITHIN_MS;
    let answer = await this.#connection.ask("ORDER_REQUEST", order);
    while (answer === LOST) {
      this.#tell(order, "wait", "Unconfirmed", "it will be looked up on reconnecting");
      const found = await this.#lookUp(order);
      if (found.status) return this.#tellStatus(order, found);
      if (found.code !== "UNKNOWN_ORDER") return this.#tell(order, "bad", "Unknown", found.message);
      if (Date.now() > resendUntilMs) {
        return this.#tell(order, "bad", "Not placed", "it never reached the exchange");
      }
      // The exchange runs an id once, even if the first copy should still turn up.
      answer = await this.#connection.ask("ORDER_REQUEST", order);
    }
    if (!answer.success) this.#tell(order, "bad", "Refused", answer.message);
  }

  /** Gives what went wrong, if anything. */
  async amend(order, changes) {
    const answer = await this.#change("AMEND_REQUEST", order, changes, "Not amended");
    if (!answer.success) return `${failure(answer, "Not amended")}: ${answer.message}`;
    const amended = { ...order, ...changes, price: answer.price, quantity: answer.quantity, isAmended: true };
    this.#remember(amended);
    const place = answer.keptPlace ? "it kept its place" : "it went to the back of the queue";
    this.#tell(amended, "good", "Amended", place);
    return "";
  }

  async cancel(order) {
    const answer = await this.#change("CANCEL_REQUEST", order, {}, "Not cancelled");
    if (answer.success) this.#tell(order, "good", "Cancelled");
  }

  async cancelAll() {
    if (!this.#maySend("CANCEL_ALL")) return;
    const answer = await this.#connection.ask("CANCEL_ALL", { userId: this.#account.user });
    this.#account.poller.refresh();
    const [tone, title, detail] = answer.success
      ? [answer.leftOpen ? "bad" : "good", `Cancelled ${answer.canceled}`, leftOpen(answer)]
      : ["bad", failure(answer, "Not cancelled"), answer.message];
    this.emit("notice", { key: "all", tone, title, detail });
  }

  async #change(msgType, order, changes, refusedTitle) {
    if (!this.#maySend(msgType)) return { message: this.#whyNotSent() };
    const { orderId, userId } = order;
    const answer = await this.#connection.ask(msgType, { orderId, userId, ...changes });
    this.#account.poller.refresh();
    if (!answer.success) this.#tell(order, "bad", failure(answer, refusedTitle), answer.message);
    return answer;
  }

  /** Only a cancel may go while prices are stale: nothing else is sure to be wanted later. */
  #maySend(msgType) {
    const isSafe = msgType.startsWith("CANCEL") || !this.#streams.areBroken;
    if (this.#connection.isLive && isSafe) return true;
    const detail = this.#whyNotSent();
    this.emit("notice", { key: "offline", tone: "bad", title: "Not sent", detail });
    return false;
  }

  #whyNotSent() {
    const isSkipping = this.#connection.state === "skipping";
    return isSkipping ? "The page is catching up with the market" : "The exchange cannot be reached";
  }

  async #lookUp({ orderId }) {
    for (;;) {
      const answer = this.#connection.isLive ? await this.#connection.ask("QUERY_ORDER", { orderId }) : LOST;
      if (!isPassing(answer)) return answer;
      await new Promise((resolve) => setTimeout(resolve, RESOLVE_RETRY_MS));
    }
  }

  #remember(order) {
    this.#placed.set(order.orderId, order);
    const [oldest] = this.#placed.keys();
    if (this.#placed.size > ORDERS_REMEMBERED) this.#placed.delete(oldest);
  }

  #receive(msgType, report) {
    const order = this.#placed.get(report.orderId);
    if (!order) return;
    if (msgType === "CANCEL_RESPONSE") {
      this.#placed.set(order.orderId, { ...order, cancelReason: report.reason });
    } else if (msgType === "ORDER_STATUS") {
      this.#tellStatus(order, report);
    }
  }

  #tellStatus(order, { status, filledQuantity, avgPrice }) {
    const traded = sign(filledQuantity) > 0;
    const fills = traded && `${amount(trim(filledQuantity))} filled at ${amount(avgPrice)}`;
    if (status === "PENDING" && !order.isAmended) this.#tell(order, "good", "Accepted");
    if (status === "PARTIAL_FILLED") this.#tell(order, "good", "Part filled", fills);
    if (status === "FILLED") this.#tell(order, "good", "Filled", fills);
    if (status === "CANCELED" && order.cancelReason !== "CANCEL_ALL") {
      const why = CANCEL_REASONS.get(order.cancelReason);
      const detail = [fills, why].filter(Boolean).join("; ");
      this.#tell(order, why ? "bad" : "good", traded ? "Rest cancelled" : "Cancelled", detail);
    }
  }

  #tell(order, tone, title, outcome) {
    const detail = describe(order) + (outcome ? `: ${outcome}` : "");
    this.emit("notice", { key: order.orderId, tone, title, detail });
  }
}

export function describe({ side, quantity, symbol, price, stopPrice, orderType }) {
  const kind = orderType?.startsWith("TAKE_PROFIT") ? "take profit" : "stop";
  const stop = stopPrice ? `, ${kind} ${stopPrice}` : "";
  return `${words(side)} ${quantity} ${symbol} at ${price || "market"}${stop}`;
}

const failure = (answer, refusedTitle) => (answer === LOST ? "Unconfirmed" : refusedTitle);
const leftOpen = (ack) => (ack.leftOpen ? `${ack.leftOpen} left open in a no-cancel window` : "");

/** Not crypto.randomUUID, which a page on plain HTTP lacks. */
function newOrderId() {
  const [random] = crypto.getRandomValues(new BigUint64Array(1));
  return `web-${random.toString(36).padStart(13, "0")}`;
}
