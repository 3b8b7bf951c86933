// Each kind of history: whose it is, its columns on the screen, and its fields in a file.

import { amount, signed, toneOfSide, toneOfSign, words } from "./format.js";

const name = (title, key, kind = "") => ({ title, kind: `name ${kind}`, text: (row) => row[key] ?? "" });
const number = (title, key, kind = "") => ({
  title,
  kind: `number ${kind}`,
  text: (row) => amount(row[key]),
});
const SYMBOL = name("Symbol", "symbol");
const SIDE = { title: "Side", text: ({ side }) => words(side), tone: ({ side }) => toneOfSide(side) };
const DEAL = [SYMBOL, SIDE, number("Price", "price"), number("Size", "quantity")];

/** `time` is the field that dates a row, and `by` are the filters that it takes. */
export const KINDS = {
  fills: {
    time: "tradeTime",
    by: ["userId", "symbol"],
    columns: [
      ...DEAL,
      { title: "Fee", kind: "number wide", text: (fill) => `${amount(fill.fee)} ${fill.feeAsset}` },
      name("Order", "orderId", "wider dim"),
    ],
    fields: "tradeId orderId userId symbol side price quantity fee feeAsset isMaker",
  },
  orders: {
    time: "createTime",
    by: ["userId", "symbol"],
    columns: [
      ...DEAL,
      number("Filled", "filledQuantity", "wide"),
      { title: "Status", kind: "terms", text: outcome },
      name("Id", "orderId", "wider dim"),
    ],
    fields:
      "orderId userId symbol side orderType timeInForce price stopPrice quantity " +
      "filledQuantity avgPrice status reason trailingDelta quoteQuantity pairId pairedWith",
  },
  transfers: {
    time: "time",
    by: ["userId"],
    columns: [
      name("Asset", "asset"),
      {
        title: "Amount",
        kind: "number",
        text: (row) => signed(row.amount),
        tone: (row) => toneOfSign(row.amount),
      },
      name("By", "by"),
    ],
    fields: "userId asset amount by",
  },
  trades: {
    time: "tradeTime",
    by: ["symbol"],
    columns: DEAL,
    fields: "tradeId symbol side price quantity",
  },
  actions: {
    time: "time",
    by: [],
    columns: [
      name("By", "by"),
      { title: "Action", text: (row) => words(row.action) },
      {
        title: "Detail",
        kind: "prose",
        text: (row) => [row.symbol, row.userId, row.detail].filter(Boolean).join(" · "),
      },
    ],
    fields: "by action symbol userId detail",
  },
};

function outcome({ status, reason }) {
  const said = { PENDING: "Open", PARTIAL_FILLED: "Part filled", CANCELED: "Cancelled" }[status];
  const why = reason === "OCO" ? "by its pair" : reason && words(reason).toLowerCase();
  return [said ?? words(status), why].filter(Boolean).join(": ");
}
