"""The library of cheating provers, one family a file, written against the public API."""

from adversaries.adaptive import Adaptive, CoverUntil
from adversaries.coin_predictor import CoinPredictor
from adversaries.lazy import Lazy
from adversaries.lies import Honest, LieAtLevel, LieAtRoot, RandomLie
from adversaries.rule_breaker import RuleBreaker
from ivpe_sim import ArrayStrategy

STRATEGIES: dict[str, type[ArrayStrategy]] = {
    "honest": Honest,
    "lie-at-root": LieAtRoot,
    "lie-at-level": LieAtLevel,
    "cover-until": CoverUntil,
    "adaptive": Adaptive,
    "random-lie": RandomLie,
    "lazy": Lazy,
    "coin-predictor": CoinPredictor,
    "rule-breaker": RuleBreaker,
}

__all__ = [
    "Adaptive",
    "CoinPredictor",
    "CoverUntil",
    "Honest",
    "Lazy",
    "LieAtLevel",
    "LieAtRoot",
    "RandomLie",
    "RuleBreaker",
]
