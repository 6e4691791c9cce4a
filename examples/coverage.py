"""A problem of your own. Try: crowdopt generate examples/coverage.py -o city.json"""

import pyomo.environ as pyo

from crowdopt.models import Evaluation, Problem, Table, amount, exceeds, ids, total


def covered_value(instance, users):
    value = instance.lookup("places", "value")
    places = {row.place for row in instance.rows("covers") if row.user in users}
    return sum(value[place] for place in value if place in places)


def by_density(instance):
    """Recruits the user with the most new value per cost, while any fits."""
    cost, budget, chosen = instance.lookup("users", "cost"), instance.parameters["budget"], []
    while True:
        spent, have = sum(cost[user] for user in chosen), covered_value(instance, chosen)
        density = {
            user: gain / cost[user] if cost[user] else float("inf")
            for user in cost
            if not exceeds(spent + cost[user], budget)
            and (gain := covered_value(instance, [*chosen, user]) - have) > 0
        }
        if not density:
            return {"user": chosen}
        chosen.append(max(density, key=density.get))


def density_or_single(instance):
    """The better of by-density and the best single user."""
    cost, budget = instance.lookup("users", "cost"), instance.parameters["budget"]
    singles = [[user] for user in cost if not exceeds(cost[user], budget)]
    plans = [by_density(instance)["user"], *singles]
    return {"user": max(plans, key=lambda users: covered_value(instance, users))}


class Coverage(Problem):
    """Budgeted coverage: recruit users within a budget, to cover the most valuable places."""

    name, sense = "coverage", "max"
    tables = (
        Table("users", (ids("user"), amount("cost")), key=("user",)),
        Table("places", (ids("place"), amount("value")), key=("place",)),
        Table("covers", (ids("user"), ids("place")), key=("user", "place")),
    )
    parameters = (amount("budget"),)
    solution = Table("solution", (ids("user"),))
    methods = {"by-density": by_density, "density-or-single": density_or_single}

    def model(self, instance):
        cost, value = instance.lookup("users", "cost"), instance.lookup("places", "value")
        users_at = {place: [] for place in value}
        for user, place in instance.rows("covers"):
            users_at[place].append(user)
        m = pyo.ConcreteModel()
        m.recruit = pyo.Var(list(cost), domain=pyo.Binary)
        m.covered = pyo.Var(list(value), domain=pyo.Binary)
        m.worth = pyo.Objective(expr=sum(value[p] * m.covered[p] for p in value), sense="maximize")
        spent = total(cost[u] * m.recruit[u] for u in cost)
        m.within_budget = pyo.Constraint(expr=spent <= instance.parameters["budget"])

        @m.Constraint(list(value))
        def needs_a_user(m, p):
            return m.covered[p] <= sum(m.recruit[u] for u in users_at[p])

        return m

    def decisions(self, instance, model):
        return model.recruit

    def evaluate(self, instance, solution):
        cost, users = instance.lookup("users", "cost"), list(solution["user"])
        spent, budget = sum(cost[user] for user in users), instance.parameters["budget"]
        broken = [f"budget: {spent:g} of {budget:g} is spent"] if exceeds(spent, budget) else []
        return Evaluation(covered_value(instance, users), broken)

    def generate(self, rng, users=12, places=30):
        who, where = [f"u{k}" for k in range(users)], [f"p{k}" for k in range(places)]
        return {
            "users": {"user": who, "cost": rng.integers(1, 10, users)},
            "places": {"place": where, "value": rng.integers(1, 10, places)},
            "covers": [(u, p) for u in who for p in where if rng.random() < 0.15],
            "budget": 1.5 * users,
        }
