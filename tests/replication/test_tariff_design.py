"""The scores of a designed tariff in a random market."""

import nlpricing as nlp
from nlpricing.replication.simulation.random_markets import random_market
from nlpricing.replication.simulation.tariff_design import score_design


def test_a_design_on_many_rows_gets_nearly_all_of_the_true_gain():
    market = random_market("exact", 2)
    fit = nlp.estimate(market.sample(20_000), **market.arguments, draws=4)
    scores = score_design(market, fit._analysis, 0.9)
    assert 0.9 < scores["gain_share"] < 1.1
    assert abs(scores["floor_miss"]) < 0.01 and abs(scores["optimism"]) < 0.1
