"""Stores that releases wrote. Add one for each format version, and never change one."""

import shutil

from gateway.fronts.fix.counterparty import Counterparty
from gateway.fronts.fix.session.outbox import Resend
from gateway.settings import FixSession, FixSettings, FixStorage
from tests.support.data import ROOT
from tests.support.fix import Fields


def test_version_1_opens_whole(tmp_path):
    shutil.copytree(ROOT / "tests/fixtures/fix-store-1", tmp_path / "fix")
    party = Counterparty(FixSession("ALICE"), FixSettings(), FixStorage(tmp_path, False), 2)
    numbers, ledger = party.numbers, party.ledger
    sent = [Fields(each.decode()) for each in party.store.sent(Resend(numbers.reset_ms, 1, 99))]
    party.store.close()
    assert (numbers.next_in, numbers.next_out) == (8, 10)
    told = [each[11] + each.get(150, "") for each in sent]
    assert told == ["a0", "b5", "s0", "sF", "bF", "c0", "c4", "m"]
    (order,) = (each for each in ledger.open.values() if each.status != "A")
    assert (order.latest_cl_ord_id, order.quantity, order.filled) == ("b", "5", (1, 0))
    assert ledger.named("a") is order
    assert [each.cl_ord_id for each in ledger.pending.values()] == ["late"]
