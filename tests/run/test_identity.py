from collections import namedtuple

import revoada as rv
from helpers import BOX
from revoada._model.domain import Domain, make_domain
from revoada._run import identity
from revoada._run.identity import fingerprint


def test_a_new_field_changes_no_key_until_it_is_used(monkeypatch):
    domain = make_domain(BOX, x0=[0, 0, 1])
    Later = namedtuple(
        "Later",
        ["periodic", *reversed(Domain._fields)],
        defaults=[False] + [None] * len(Domain._fields),
    )
    monkeypatch.setitem(identity._LISTED_FIELDS, Later, identity._LISTED_FIELDS[Domain])
    assert fingerprint(Later(**domain._asdict())) == fingerprint(domain)
    assert fingerprint(Later(**domain._asdict(), periodic=True)) != fingerprint(domain)


def test_a_new_option_changes_no_key_until_it_is_used():
    class JDE(rv.JDE):
        patience: int = 5

    assert fingerprint(JDE(scale=0.7)) == fingerprint(rv.JDE(scale=0.7))
    assert fingerprint(JDE(scale=0.7, patience=6)) != fingerprint(rv.JDE(scale=0.7))
