"""From a syntax tree to a structure, with every fault of the file found in one pass."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeVar

from symrel.errors import Diagnostic, did_you_mean
from symrel.language import syntax
from symrel.language.syntax import Document, Expression, Span
from symrel.model.declarations import Declaration, Declarations, Fault
from symrel.model.limits import MAX_INTERMITTENT_LOADS, MAX_VARIABLES
from symrel.model.lowering import Lowering
from symrel.model.structure import TIME, Axis, Check, Correlation, Structure
from symrel.model.variables import Variable, attribute_requirements, lower_law
from symrel.probability.distribution import Requirement
from symrel.symbolic.graph import ONE, Node, apply, named, ordered, select, symbol

S = TypeVar("S", bound=syntax.Statement)
_NO_STATE: frozenset[str] = frozenset()


def build(document: Document) -> tuple[Structure, list[Diagnostic]]:
    """The structure holds the sound statements, so that their values can be checked in the same pass."""
    builder = _Builder(document)
    builder.run()
    return builder.structure, builder.declarations.faults


class _Builder:
    def __init__(self, document: Document) -> None:
        self.declarations = Declarations(document)
        self.lowering = Lowering(self.declarations)
        self.structure = Structure(document, origins=self.lowering.origins)
        # The variables, and the time, that each node depends on: at most one of each kind.
        self._state: dict[Node, frozenset[str]] = {}
        self._pairs: set[frozenset[str]] = set()

    def run(self) -> None:
        if not self._within_limits():
            return
        for declaration in self.declarations.in_order():
            with self._reporting(declaration.name.name):
                self._declare(declaration)
        self._restore_file_order()
        for title in self._single(syntax.Title, "TITLE"):
            self.structure.title = title.text
        for target in self._single(syntax.Target, "TARGET"):
            with self._reporting():
                self.structure.target = self._deterministic(target.value, "TARGET")
        self._window()
        for correlation in self._all(syntax.Correlation):
            with self._reporting():
                self._correlation(correlation)
        for study in self._all(syntax.Study):
            with self._reporting():
                self._study(study)
        self._check_constants()
        self._warn_of_unused()

    @contextmanager
    def _reporting(self, name: str = "") -> Iterator[None]:
        try:
            yield
        except Fault as fault:
            self.declarations.report(fault)
            self.declarations.broken.add(name)

    def _all(self, kind: type[S]) -> list[S]:
        return [statement for statement in self.structure.document.statements if isinstance(statement, kind)]

    def _single(self, kind: type[S], keyword: str) -> list[S]:
        statements = self._all(kind)
        for extra in statements[1:]:
            self.declarations.report(Fault(extra.span, f"{keyword} is given twice", "Keep one of them."))
        return statements[:1]

    def _within_limits(self) -> bool:
        variables = self._all(syntax.Variable)
        pulses = [v for v in variables if any(a.name.lower() in ("duration", "on_fraction") for a in v.attributes)]
        for found, limit, what in (
            (variables, MAX_VARIABLES, "variables"),
            (
                pulses,
                MAX_INTERMITTENT_LOADS,
                f"intermittent loads ({2**MAX_INTERMITTENT_LOADS:,} load cases)",
            ),
        ):
            if len(found) > limit:
                message = f"the model has more than the limit of {limit:,} {what}"
                self.declarations.report(Fault(found[limit].span, message, "Combine or fix the minor ones."))
                return False
        return True

    def _declare(self, declaration: Declaration) -> None:
        name, structure, values = declaration.name.name, self.structure, self.lowering.values
        structure.labels[name] = declaration.label
        match declaration:
            case syntax.Parameter():
                value = self._deterministic(declaration.value, f"the parameter {name}", "Declare it with DEF.")
                values[name] = structure.parameters[name] = named(name, value)
                self._require(declaration.value.span, _finite(values[name], name))
            case syntax.Variable():
                structure.variables[name] = self._variable(declaration)
                values[name] = structure.variables[name].node
            case syntax.Time():
                values[name], self._state[TIME] = TIME, frozenset([name])
            case syntax.External():
                raise Fault(declaration.span, "EXTERNAL functions are not supported", "Write the formula with DEF.")
            case syntax.Definition():
                self.lowering.define(declaration)
                if not declaration.formals:
                    structure.quantities[name] = values[name]
                if declaration.kind == "FLIM" and declaration.number is not None:
                    structure.limit_states[declaration.number] = name

    def _restore_file_order(self) -> None:
        structure, names = self.structure, self.declarations.by_name
        structure.parameters = {name: structure.parameters[name] for name in names if name in structure.parameters}
        structure.variables = {name: structure.variables[name] for name in names if name in structure.variables}
        structure.quantities = {name: structure.quantities[name] for name in names if name in structure.quantities}
        numbers = {name: number for number, name in structure.limit_states.items()}
        structure.limit_states = {numbers[name]: name for name in names if name in numbers}

    def _depends_on(self, *roots: Node) -> frozenset[str]:
        state = self._state
        for node in ordered(roots, state):
            found = _NO_STATE.union(*(state[arg] for arg in node.args))
            state[node] = frozenset({self._is_constant_in_time(name): name for name in sorted(found)}.values())
        return _NO_STATE.union(*(state[node] for node in roots))

    def _is_constant_in_time(self, name: str) -> bool:
        return getattr(self.declarations.by_name[name], "kind", "") == "R"

    def _deterministic(self, expression: Expression, what: str, remedy: str = "Use numbers and parameters.") -> Node:
        node = self.lowering.lower(expression, {})
        if found := self._depends_on(node):
            raise Fault(expression.span, f"{what} cannot depend on the variable {min(found)}", remedy)
        return node

    def _require(self, span: Span, *requirements: Requirement) -> None:
        self.structure.checks.append(Check(requirements, lambda argument: span))

    def _variable(self, statement: syntax.Variable) -> Variable:
        name = statement.name.name
        specified, attributes = lower_law(self.lowering, statement)
        for attribute in statement.attributes:
            self._deterministic(attribute.value, attribute.name)
        z, on = symbol("z", name), symbol("on", name)
        value = specified.distribution.quantile(z)
        parents = self._depends_on(value)
        if moving := [parent for parent in parents if not self._is_constant_in_time(parent)]:
            message = f"the distribution of {name} cannot depend on {moving[0]}, which changes in time"
            remedy = "A distribution may use parameters and R variables. Put the dependence in the limit state."
            raise Fault(statement.distribution.span, message, remedy)
        if parents:  # a parent can take a value, such as a negative sd, that leaves no distribution
            for requirement in specified.requirements:
                value = select(requirement.holds, value, math.nan)
        intermittent = "duration" in attributes or "on_fraction" in attributes
        node = named(name, apply("mul", on if intermittent else ONE, value))
        variable = Variable(statement, specified, attributes, node, bool(parents))
        self.lowering.origins[node] = statement.distribution.span
        self._state[node] = frozenset([name]) if variable.random or intermittent else parents
        finite = _finite(specified.distribution.quantile(ONE - 1), f"the median of {name}")
        requirements = (*specified.requirements, finite, *attribute_requirements(attributes))
        self.structure.checks.append(Check(requirements, variable.place_of))
        return variable

    def _window(self) -> None:
        times = self._single(syntax.Time, "TIME")
        for time in times:
            with self._reporting():
                start, end = (self._deterministic(limit, "TIME") for limit in (time.start, time.end))
                self.structure.time_name, self.structure.window = time.name.name, (start, end)
                holds = (start < end) & (end - start < math.inf)
                message, remedy = (
                    "TIME must end after it starts, but runs from {} to {}",
                    "Correct the limits.",
                )
                self._require(time.end.span, Requirement(holds, message, remedy, (start, end)))
        processes = [variable for variable in self.structure.variables.values() if variable.is_process]
        if processes and not times and "TIME" not in self.declarations.broken:
            message = f"{processes[0].name} is a {processes[0].kind} process, but the model has no TIME statement"
            remedy = "Add the period, as in TIME t = 0 TO 50, or declare the variable with R."
            self.declarations.report(Fault(processes[0].statement.span, message, remedy))

    def _correlation(self, statement: syntax.Correlation) -> None:
        first, second = (self._correlated(name) for name in (statement.first, statement.second))
        pair = frozenset([first.name, second.name])
        if len(pair) == 1:
            raise Fault(statement.second.span, f"{first.name} is correlated with itself", "Name two variables.")
        if pair in self._pairs:
            raise Fault(statement.span, f"CORR({first.name}, {second.name}) is given twice", "Keep one of them.")
        self._pairs.add(pair)
        value = self._deterministic(statement.value, "a correlation")
        self.structure.correlations.append(Correlation(first, second, value, statement.span))
        message = f"the correlation of {first.name} and {second.name} must lie strictly between -1 and 1, not at {{}}"
        remedy = "For full dependence, define one of them from the other with DEF."
        requirements = [Requirement(apply("abs", value) < 1, message, remedy, (value,))]
        for variable in (first, second):
            sd = variable.distribution.moments()[1]
            message = f"{variable.name} has no finite sd, so it has no Pearson correlation"
            requirements.append(Requirement(sd < math.inf, message, "Give it a lighter tail, or remove the CORR."))
        self._require(statement.value.span, *requirements)

    def _correlated(self, name: syntax.Name) -> Variable:
        variable = self.structure.variables.get(name.name)
        if name.name in self.declarations.broken:
            raise Fault(name.span)
        if variable is None or not variable.random:
            remedy = "CORR takes two random R variables."
            if name.name not in self.declarations.by_name:
                remedy = did_you_mean(name.name, self.structure.variables, remedy)
            raise Fault(name.span, f"{name.name} is not a random variable", remedy)
        if variable.is_process:
            message = f"{name.name} is a {variable.kind} process, and only R variables can be correlated"
            raise Fault(name.span, message, "Let the loads share an R variable in their distributions instead.")
        if variable.chained:
            message = f"{name.name} already depends on other variables through its distribution"
            raise Fault(name.span, message, "Give its dependence either by CORR or by its arguments, not both.")
        return variable

    def _study(self, statement: syntax.Study) -> None:
        name = statement.name.name
        if name in self.declarations.broken:
            raise Fault(statement.span)
        if name not in self.structure.parameters:
            remedy = did_you_mean(name, self.structure.parameters, f"Declare it: P {name} = ...")
            raise Fault(statement.name.span, f"STUDY needs a parameter, and {name} is not one", remedy)
        if any(axis.name == name for axis in self.structure.study):
            raise Fault(statement.span, f"{name} is studied twice", "Keep one STUDY for each parameter.")
        parts = statement.bounds or statement.values
        nodes = tuple(ONE if part is None else self._deterministic(part, "STUDY") for part in parts)
        self.structure.study.append(Axis(name, nodes, statement.bounds is not None, statement.span))

    def _check_constants(self) -> None:
        """A limit state is undefined everywhere if a constant part of it is, outside any branch."""
        stack = [self.structure.quantities[name] for name in self.structure.limit_states.values()]
        self._depends_on(*stack)
        seen = set()
        while stack:
            node = stack.pop()
            if node in seen or node.op in ("named", "const", "symbol"):
                continue
            seen.add(node)
            if self._state[node]:
                stack.extend(node.args[:1] if node.op in ("ite", "and", "or") else node.args)
            elif span := self.lowering.origins.get(node):
                quoted = self.structure.source.quote(span).replace("{", "{{").replace("}", "}}")
                self._require(span, _finite(node, quoted))

    def _warn_of_unused(self) -> None:
        structure = self.structure
        used = self.declarations.reachable(list(structure.limit_states.values() or structure.quantities))
        for name, variable in structure.variables.items():
            if name not in used and variable.random:
                message = f"the variable {name} is not used by any {'FLIM' if structure.limit_states else 'formula'}"
                remedy = "Use it or remove it; as it stands it has no effect."
                structure.warnings.append(
                    structure.source.diagnose(variable.statement.name.span, message, remedy, "warning")
                )


def _finite(node: Node, what: str) -> Requirement:
    remedy = "Look for a division by zero, a negative root, a huge power, or a ROOT that its limits do not bracket."
    return Requirement(apply("abs", node) < math.inf, f"{what} is not a finite number: it is {{}}", remedy, (node,))
