// The dialog that amends an order. It stays open until the exchange has agreed.

import { compare, isDecimal } from "./decimal.js";
import { byId, write } from "./dom.js";
import { typedIn } from "./format.js";
import { describe } from "./order_entry.js";
import { passesPriceCheck } from "./price_check.js";

/** Gives the function that opens it. */
export function mountAmend(connection, orderEntry) {
  const dialog = byId("amend");
  const form = dialog.querySelector("form");
  const { price, stopPrice, quantity, send } = form.elements;
  let shown = null;

  /** The order may be in an instrument that is not on the screen. */
  const isWanted = async (order) => {
    const book = await connection.ask("QUERY_BOOK", { symbol: order.symbol, depth: 1 });
    const [bidPrice, askPrice] = [book.bids?.[0]?.price, book.asks?.[0]?.price];
    const quote = { lastPrice: book.lastPrice, bidPrice, askPrice };
    return passesPriceCheck(order, { quote, status: book });
  };
  const submit = async (order) => {
    // A field that was left alone is not sent, lest it undo an amend made elsewhere.
    const isChanged = ([name, value]) => !isDecimal(value) || compare(value, order[name]);
    const changes = Object.fromEntries(Object.entries(typedIn(form)).filter(isChanged));
    if (changes.price && !(await isWanted({ ...order, ...changes }))) return;
    const problem = Object.keys(changes).length ? await orderEntry.amend(order, changes) : "";
    if (shown !== order) return;
    write(byId("amend-problem"), problem);
    if (!problem) dialog.close();
  };

  form.addEventListener("reset", () => dialog.close());
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (send.ariaBusy) return;
    send.ariaBusy = "true";
    await submit(shown).finally(() => (send.ariaBusy = null));
  });
  return (order) => {
    shown = order;
    write(byId("amending"), describe(order));
    write(byId("amend-problem"), "");
    Object.assign(price, { value: order.price ?? "", disabled: !order.price });
    const canMove = Boolean(order.stopPrice) && !order.triggered;
    Object.assign(stopPrice, { value: order.stopPrice ?? "", disabled: !canMove });
    stopPrice.parentElement.hidden = !canMove;
    quantity.value = order.quantity;
    dialog.showModal();
    document.activeElement.select();
  };
}
