"""The options that the Lyapunov policies share."""

from ...models.common.options import Option

ASSIGNMENT = Option(
    "assignment", str, "rule", "the paper's closed form, or each slot's model", ("rule", "exact")
)


def weight(default: float) -> Option:
    return Option("V", float, default, "the weight on utility against queue length", positive=True)


def target(name: str, equation: int) -> Option:
    return Option(name, float, None, f"the queues' target (default: Eq. {equation})", minimum=0)
