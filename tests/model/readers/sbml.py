"""Small SBML files, written from short descriptions."""

SYMBOLS = ("time", "delay", "rateOf", "avogadro")


def tag(name, /, *inner, **attributes):
    written = "".join(f' {key}="{value}"' for key, value in attributes.items())
    return f"<{name}{written}>{''.join(inner)}</{name}>"


def value(word):
    word = str(word)
    if word in SYMBOLS:
        return tag("csymbol", word, definitionURL=f"http://www.sbml.org/sbml/symbols/{word}")
    return word if word[0] == "<" else tag("ci" if word[0].isalpha() else "cn", f" {word} ")


def apply(operator, *operands):
    head = value(operator) if operator in SYMBOLS or operator[0] == "<" else f"<{operator}/>"
    return tag("apply", head, *map(value, operands))


def math(formula):
    return tag("math", value(formula), xmlns="http://www.w3.org/1998/Math/MathML")


def parameter(name, number=None):
    return "Parameters", tag("parameter", id=name, **{} if number is None else {"value": number})


def compartment(name, size):
    return "Compartments", tag("compartment", id=name, size=size)


def species(name, place="cell", **attributes):
    return "Species", tag("species", id=name, compartment=place, **attributes)


def rule(name, formula, kind="rateRule"):
    return "Rules", tag(kind, math(formula), variable=name)


def assigned(name, formula):
    return rule(name, formula, "assignmentRule")


def initially(name, formula):
    return "InitialAssignments", tag("initialAssignment", math(formula), symbol=name)


def function(name, arguments, formula):
    body = tag("lambda", *(tag("bvar", value(each)) for each in arguments), value(formula))
    return "FunctionDefinitions", tag("functionDefinition", math(body), id=name)


def reaction(name, used, made, law, **local):
    def side(title, counts):
        members = (tag("speciesReference", species=s, stoichiometry=n) for s, n in counts.items())
        return tag(f"listOf{title}", *members)

    own = (tag("localParameter", id=key, value=number) for key, number in local.items())
    law = tag("kineticLaw", math(law), tag("listOfLocalParameters", *own))
    return "Reactions", tag(
        "reaction", side("Reactants", used), side("Products", made), law, id=name
    )


def event(condition, values, *others, **attributes):
    """The attributes are those of the trigger."""
    members = (tag("eventAssignment", math(v), variable=name) for name, v in values.items())
    trigger = tag("trigger", math(condition), **attributes)
    return "Events", tag("event", trigger, *others, tag("listOfEventAssignments", *members))


def sbml(*parts, name="A model"):
    """Each part has a line of its own, from line 3 on. An x that is not declared starts at 1."""
    lines = [tag(f"listOf{title}", text) for title, text in parts]
    lines += [] if 'id="x"' in "".join(lines) else [tag("listOfParameters", parameter("x", 1)[1])]
    model = tag("model", "\n", "\n".join(lines), name=name)
    core = "http://www.sbml.org/sbml/level3/version2/core"
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + tag("sbml", model, xmlns=core, level=3)


EVERYTHING = sbml(
    function("hill", "sK", apply("divide", "s", apply("plus", "s", "K"))),
    compartment("cell", 2),
    compartment("bud", 1),
    species("A", initialAmount=3),
    species("B", "bud", initialConcentration=1, conversionFactor="c"),
    parameter("c", 2),
    parameter("d"),
    parameter("q"),
    initially("d", apply("times", "c", "A")),
    assigned("q", tag("piecewise", tag("piece", value("d"), apply("gt", "time", 1)))),
    rule("bud", apply("root", tag("degree", value(3)), apply("rateOf", "A"))),
    rule("x", apply("delay", apply("rem", "x", '<cn type="rational">1<sep/>2</cn>'), "c")),
    reaction("r", {"A": 2}, {"B": 1}, apply(value("hill"), "A", "k"), k=0.5),
)
