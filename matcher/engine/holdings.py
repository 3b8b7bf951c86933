"""What a user may sell, in a market with no short sales or with T+1 settlement."""

from matcher.engine import funds
from matcher.engine.accounts import Account, Fill, Position
from matcher.engine.market import Market, Seller
from matcher.engine.open_orders import OpenOrders
from matcher.engine.orders import Order
from protocol.errors import RefusalError
from protocol.model.rates import WHOLE


def check_sale(
    order: Order, already_offered: int, is_funded: bool, open_orders: OpenOrders
) -> None:
    """`already_offered` is the money that an amended order held. Raises RefusalError."""
    account, market = order.account, order.market
    if is_funded:
        free = funds.available(account, market.base)
    else:
        free = _unoffered(account, market, open_orders)
    free += already_offered
    wanted, fresh = order.remaining * market.lot_money, market.bought_today.get(account.user, 0)
    if wanted > free - fresh:
        problem = (
            f"this sells {funds.text(wanted)} {market.base}, "
            f"and {funds.text(max(free - fresh, 0))} can be sold"
        )
        if wanted > free:
            raise RefusalError("SHORT_SALE", f"{problem}: short sales are not allowed")
        raise RefusalError("T_PLUS_ONE", f"{problem}: {funds.text(fresh)} was bought today")


def note_purchase(account: Account, fill: Fill) -> None:
    market = fill.market
    today = market.bought_today.get(account.user, 0)
    market.bought_today[account.user] = today + funds.received(fill)


def note_offer(order: Order, quantity: int) -> None:
    """So much more of a sell is open. A negative quantity has filled or gone."""
    seller = order.market.sellers.get(order.account.user)
    if seller is not None:
        seller.offered += quantity


def _unoffered(account: Account, market: Market, open_orders: OpenOrders) -> int:
    """With no deposits, a user holds what it has bought."""
    position = account.positions.get(market)
    seller = market.sellers.get(account.user)
    if seller is None:
        sells = [each for each in open_orders.of(account, market.symbol) if not each.is_buy]
        seller = Seller(sum([_offered(each) for each in sells]), 0)
        for earlier, held in account.positions.items():
            if earlier is not market and earlier.symbol == market.symbol:
                seller.carried += _net(held, earlier)
        if account.positions or account.open_count:  # a refused stranger must cost no memory
            market.sellers[account.user] = seller
    owned = seller.carried + (0 if position is None else _net(position, market))
    return owned - seller.offered * market.lot_money


def _offered(order: Order) -> int:
    """A pair counts once, under its first leg."""
    other = order.other_leg()
    if other is None:
        return order.remaining
    return max(order.remaining, other.remaining) if order.ref < other.ref else 0


def _net(position: Position, market: Market) -> int:
    fees = position.base_fee_parts * market.lot_money // WHOLE
    return (position.bought - position.sold) * market.lot_money - fees
