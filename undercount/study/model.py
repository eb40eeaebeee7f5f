"""The whole study file."""

from undercount.study.cases import CaseKeys
from undercount.study.estimator import EstimatorKeys
from undercount.study.linking import LinkingKeys
from undercount.study.output import OutputKeys
from undercount.study.rules import RuleKeys


class Study(OutputKeys, EstimatorKeys, CaseKeys, RuleKeys, LinkingKeys):
    """A study: its lists, how they are linked, and what is estimated."""
