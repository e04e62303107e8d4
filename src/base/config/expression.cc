#include "spoc/base/config/expression.h"

#include <fmt/format.h>
#include <muParser.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>

#include "spoc/base/config/formula_derivatives.h"
#include "spoc/base/config/formula_enclosure.h"
#include "spoc/base/error.h"
#include "spoc/base/text.h"

namespace spoc {
namespace {

/// A parser with the variables it reads; it stores their addresses, so it never moves.
struct Evaluator {
  mu::Parser parser;
  Point point{};
  double time = 0;
  /// Only there to be parsed; a law has its own evaluation.
  double state = 0;
  /// The fields of the expression's file(...) parts, and the variables that stand for them.
  std::vector<Field> files;
  std::vector<double> file_values;
  /// The expression with those variables
  std::string formula;

  explicit Evaluator(const Scope& scope) {
    parser.DefineVar("x", point.data());
    parser.DefineVar("y", &point[1]);
    parser.DefineVar("z", &point[2]);
    parser.DefineVar("t", &time);
    parser.DefineConst("pi", M_PI);
    parser.DefineConst("_pi", M_PI);
    parser.DefineConst("inf", std::numeric_limits<double>::infinity());
    for (const auto& [name, value] : scope.constants) parser.DefineConst(name, value);
    // Beyond muparser's own functions: those of deal.II's parameter files, and hypot.
    parser.DefineFun(
        "if", +[](double test, double yes, double no) { return test != 0 ? yes : no; });
    parser.DefineFun(
        "pow", +[](double base, double power) { return std::pow(base, power); });
    parser.DefineFun(
        "log", +[](double v) { return std::log(v); });
    parser.DefineFun(
        "hypot", +[](double a, double b) { return std::sqrt(a * a + b * b); });
    parser.DefineFun(
        "floor", +[](double v) { return std::floor(v); });
    parser.DefineFun(
        "ceil", +[](double v) { return std::ceil(v); });
    parser.DefineFun(
        "erf", +[](double v) { return std::erf(v); });
    parser.DefineFun(
        "erfc", +[](double v) { return std::erfc(v); });
  }
};

/// muparser takes a lone = as an assignment to the variable.
bool has_assignment(const std::string& text) {
  for (std::size_t i = 0; i < text.size(); ++i) {
    const bool is_comparison = i + 1 < text.size() && text[i + 1] == '=' &&
                               std::string_view("<>=!").find(text[i]) != std::string_view::npos;
    if (is_comparison)
      ++i;
    else if (text[i] == '=')
      return true;
  }
  return false;
}

/// muparser reads "sin (x)" as an unknown name.
std::string without_blanks_before_brackets(const std::string& text) {
  std::string result;
  for (const char c : text) {
    if (c == '(') result = trim(result);
    result += c;
  }
  return result;
}

std::string explain(const mu::ParserError& error, const Scope& scope) {
  std::string text = "cannot read the expression: " + printable(trim(error.GetMsg()));
  if (error.GetCode() != mu::ecUNASSIGNABLE_TOKEN) return text;
  text += " Known names: file(path), x, y, z, t, state, pi, inf";
  for (const auto& constant : scope.constants) text += ", " + constant.first;
  return text;
}

bool is_free_name(const std::string& name, const Scope& scope) {
  const auto is_name_letter = [](unsigned char c) { return std::isalnum(c) != 0 || c == '_'; };
  if (name.empty() || name.size() > 64 || std::isdigit(static_cast<unsigned char>(name[0])) != 0 ||
      !std::all_of(name.begin(), name.end(), is_name_letter))
    return false;
  const Evaluator known(scope);
  return known.parser.GetVar().count(name) + known.parser.GetConst().count(name) +
             known.parser.GetFunDef().count(name) ==
         0;
}

std::string file_variable(std::size_t k) { return fmt::format("_file_{}", k); }

/// Leaves the evaluator ready, and returns the names of the variables that the expression uses.
mu::varmap_type compile(const std::string& text, const Scope& scope, const std::string& origin,
                        Evaluator* evaluator) {
  if (trim(text).empty()) throw InputError(origin + ": a number or an expression is needed");

  const std::string& formula = evaluator->formula =
      replace_file_references(text, [&](FileReference file) {
        if (!scope.load_file) throw InputError(origin + ": a file cannot be used here");
        file.origin = origin;
        evaluator->files.push_back(scope.load_file(file));
        return file_variable(evaluator->files.size() - 1);
      });
  if (has_assignment(formula)) throw InputError(origin + ": '=' is no operator; compare with '=='");
  evaluator->file_values.resize(evaluator->files.size());
  for (std::size_t k = 0; k < evaluator->files.size(); ++k)
    evaluator->parser.DefineVar(file_variable(k), &evaluator->file_values[k]);
  try {
    mu::Parser& parser = evaluator->parser;
    if (scope.constants.count("state") == 0) parser.DefineVar("state", &evaluator->state);
    // muparser's optimiser cuts constant operands of && and || to whole numbers, and its
    // rearranged products turn an infinite factor into NaN.
    const auto has = [&](const char* part) { return formula.find(part) != std::string::npos; };
    const bool has_infinity =
        has("inf") || std::any_of(scope.constants.begin(), scope.constants.end(),
                                  [](const auto& constant) { return std::isinf(constant.second); });
    parser.EnableOptimizer(!has("&&") && !has("||") && !has_infinity);
    parser.SetExpr(without_blanks_before_brackets(formula));
    parser.Eval();
    if (parser.GetNumResults() != 1)
      throw InputError(origin +
                       ": a comma outside a function call; write decimals with a point (1.5) and "
                       "separate vector components with ';'");
    return parser.GetUsedVar();
  } catch (const mu::ParserError& error) {
    throw InputError(origin + ": " + explain(error, scope));
  }
}

std::shared_ptr<StateLaw> law_of(const Evaluator& evaluator,
                                 const std::map<std::string, Field>& names,
                                 const std::vector<std::string>& names_of_state,
                                 const std::string& origin) {
  auto law = std::make_shared<StateLaw>();
  law->function = differentiated_formula(evaluator.formula, names, names_of_state);
  if (!law->function)
    throw InputError(origin + ": the expression cannot be differentiated in the state");
  for (const Field& file : evaluator.files)
    if (file.law != nullptr)
      law->curves.insert(law->curves.end(), file.law->curves.begin(), file.law->curves.end());
  return law;
}

Field compile_field(const std::string& text, const Scope& scope, const std::string& origin,
                    bool is_y_the_state) {
  auto evaluator = std::make_shared<Evaluator>(scope);
  const mu::varmap_type used = compile(text, scope, origin, evaluator.get());
  if (used.empty() && !is_y_the_state) return Field::constant(evaluator->parser.Eval(), origin);

  Field field;
  field.origin = origin;
  const bool has_y = used.count("y") > 0 && !is_y_the_state;
  field.varies_in_time = used.count("t") > 0;
  field.varies_in_space = has_y || used.count("x") + used.count("z") > 0;
  std::vector<std::string> names_of_state;
  if (used.count("state") > 0) names_of_state.emplace_back("state");
  if (is_y_the_state) names_of_state.emplace_back("y");
  bool has_law = !names_of_state.empty();
  std::map<std::string, Field> names;
  for (const auto& [name, value] : evaluator->parser.GetConst())
    names[name] = Field::constant(value);
  for (std::size_t k = 0; k < evaluator->files.size(); ++k) {
    const Field& file = names[file_variable(k)] = evaluator->files[k];
    field.varies_in_time = field.varies_in_time || file.varies_in_time;
    field.varies_in_space = field.varies_in_space || file.varies_in_space;
    has_law = has_law || file.law != nullptr;
  }
  if (has_law) {
    field.law = law_of(*evaluator, names, names_of_state, origin);
    field.value = [law = field.law](const Point& point, double time) {
      return law->stand_in(point, time);
    };
    return field;
  }
  field.is_formula_in_y = has_y && evaluator->files.empty();
  field.enclosure = enclosure_of_formula(evaluator->formula, names);
  field.value = [evaluator](const Point& point, double time) {
    evaluator->point = point;
    evaluator->time = time;
    for (std::size_t k = 0; k < evaluator->files.size(); ++k)
      evaluator->file_values[k] = evaluator->files[k](point, time);
    return evaluator->parser.Eval();
  };
  return field;
}

}  // namespace

std::vector<Field> compile_components(const std::string& text, const Scope& scope,
                                      const std::string& origin) {
  std::vector<Field> fields;
  for (const std::string& part : split(text, ';'))
    fields.push_back(compile_expression(part, scope, origin));
  return fields;
}

Field compile_law(const std::string& text, const Scope& scope, const std::string& origin) {
  return compile_field(text, scope, origin, false);
}

Field compile_law_in_y(const std::string& text, const Scope& scope, const std::string& origin) {
  return compile_field(text, scope, origin, true);
}

Field compile_expression(const std::string& text, const Scope& scope, const std::string& origin) {
  Field field = compile_law(text, scope, origin);
  if (field.law != nullptr)
    throw InputError(origin +
                     ": it cannot depend on the state; only Diffusion, Capacity, Reaction, Source, "
                     "Robin and Nonlinearity can");
  return field;
}

double evaluate_number(const std::string& text, const Scope& scope, const std::string& origin) {
  const Field field = compile_expression(text, scope, origin);
  if (!field.is_constant())
    throw InputError(origin + ": a number is needed here; it cannot depend on x, y, z or t");
  return field({}, 0);
}

std::map<std::string, double> parse_constants(const std::string& text, const std::string& origin) {
  Scope scope;
  for (const std::string& definition : split(text, ',')) {
    const auto equals = definition.find('=');
    if (equals == std::string::npos)
      throw InputError(fmt::format("{}: '{}' is not of the form name=value (decimals take a point)",
                                   origin, printable(definition)));
    const std::string name = trim(definition.substr(0, equals));
    if (!is_free_name(name, scope))
      throw InputError(fmt::format(
          "{}: '{}' cannot name a constant; use letters, digits and _, and no name that is taken",
          origin, printable(name)));
    const double value = evaluate_number(definition.substr(equals + 1), scope, origin);
    if (std::isnan(value)) throw InputError(fmt::format("{}: '{}' is NaN", origin, name));
    scope.constants[name] = value;
  }
  return scope.constants;
}

}  // namespace spoc
