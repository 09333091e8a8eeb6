import ivpe_sim


def test_a_forgery_is_called_false_and_a_true_claim_is_not():
    options = {"field": 97, "eta": 2, "c": 2, "challenges": [1], "adversary": "adaptive:at=5"}
    result = ivpe_sim.run([3, 2], [5, 6], **options)
    assert [(each.claim, each.accepted) for each in result.results] == [(14, True), (15, True)]
    for shown in str(result), result._repr_html_():
        assert shown.count("FALSE") == 1
        assert "the true value is 13" in shown
