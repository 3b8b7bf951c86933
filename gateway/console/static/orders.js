// The open orders, with their places in the queue.

import { sign } from "./decimal.js";
import { byId, element, painter, write } from "./dom.js";
import { amount, toneOfSide, words } from "./format.js";
import { Table } from "./table.js";

export function mountOrders(account, orderEntry, amend) {
  const actions = (current) => [
    element("button", { onclick: () => amend(current()) }, "Amend"),
    // The second click of a double click would land on the order that moves up.
    element("button", { onclick: ({ detail }) => detail < 2 && orderEntry.cancel(current()) }, "Cancel"),
  ];
  const columns = [
    { title: "Symbol", kind: "name", text: (order) => order.symbol },
    { title: "Side", text: ({ side }) => words(side), tone: ({ side }) => toneOfSide(side) },
    { title: "Type", kind: "terms", text: type },
    { title: "Price", kind: "number", text: (order) => amount(order.price) },
    { title: "Size", kind: "number", text: (order) => amount(order.quantity) },
    { title: "Filled", kind: "number wide", text: (order) => amount(order.filledQuantity) },
    { title: "Ahead", kind: "number", text: queuePosition },
    { title: "Id", kind: "name wider dim", text: (order) => order.orderId },
    { title: "", kind: "actions", make: actions },
  ];
  const table = new Table(byId("orders"), columns, (order) => order.orderId);
  const paint = () => {
    const count = account.statement.openOrderCount;
    table.show(account.orders, account.refusal || note(account.orders.length, count));
    write(byId("orders-count"), count ? amount(String(count)) : "");
    byId("cancel-all").disabled = !count;
  };
  account.on("change", painter(paint));
  byId("cancel-all").addEventListener("click", () => orderEntry.cancelAll());
}

function note(shown, count) {
  if (!count) return "No open orders";
  return shown < count ? `${shown} of ${amount(String(count))} open orders are shown` : "";
}

function type(order) {
  const terms = [
    words(order.orderType),
    order.stopPrice && `trigger ${amount(order.stopPrice)}`,
    order.trailingDelta && `trails ${order.trailingDelta / 100}%`,
    order.pairedWith && `paired with ${order.pairedWith}`,
    order.timeInForce !== "GTC" && order.timeInForce,
    order.postOnly && "post-only",
    order.hidden && "hidden",
    order.displayQuantity && `shows ${amount(order.displayQuantity)}`,
  ];
  return terms.filter(Boolean).join(" · ");
}

function queuePosition({ quantityAhead, triggered }) {
  if (triggered === false) return "Waiting";
  return quantityAhead && !sign(quantityAhead) ? "First" : amount(quantityAhead);
}
