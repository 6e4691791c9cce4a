import pyomo.environ as pyo

from crowdopt.models import Evaluation, Problem, Table, amount, ids, total


class Buy(Problem):
    """Hire users and buy a data plan of 0, 5 or 20 units."""

    sense = "max"
    tables = (Table("users", (ids("user"), amount("load"), amount("value")), key=("user",)),)
    solution = Table("solution", (ids("user"),))

    def model(self, instance):
        users, m = instance.rows("users"), pyo.ConcreteModel()
        m.hire = pyo.Var(instance.ids("user"), domain=pyo.Binary)
        m.plan = plan = pyo.Var(domain=pyo.Set(initialize=[0, 5, 20]))
        m.fits = pyo.Constraint(expr=total(u.load * m.hire[u.user] for u in users) <= plan)
        gain = total(u.value * m.hire[u.user] for u in users)
        m.profit = pyo.Objective(expr=gain - plan, sense=pyo.maximize)
        return m

    def decisions(self, instance, model):
        return model.hire

    def evaluate(self, instance, solution):
        hired = instance.tables["users"].merge(solution)
        fitting = [size for size in (0, 5, 20) if size >= hired["load"].sum()]
        if not fitting:
            return Evaluation(0, ["fits: no plan is large enough"])
        return Evaluation(hired["value"].sum() - min(fitting), [])
