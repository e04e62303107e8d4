#include "spoc/base/config/formula_enclosure.h"

#include <algorithm>
#include <cctype>
#include <optional>

#include "spoc/base/config/enclosed_functions.h"
#include "spoc/base/config/formula_reader.h"
#include "spoc/base/text.h"

namespace spoc {
namespace {

/// The factors of x, y, z, t and 1. The corners of a piece give its exact range, so an edge of the
/// data along a face of a cell does not seem to cut that cell.
struct LinearForm {
  std::array<double, 5> factors{};

  bool is_constant() const { return factors == std::array<double, 5>{0, 0, 0, 0, factors[4]}; }

  Enclosure over(const Piece& piece) const {
    if (is_constant()) return Enclosure::constant(factors[4]);
    double low = HUGE_VAL;
    double high = -HUGE_VAL;
    double mean = 0;
    for (int c = 0; c < piece.n_corners; ++c) {
      const Point& p = piece.corners[c];
      const double value = factors[0] * p[0] + factors[1] * p[1] + factors[2] * p[2];
      low = std::min(low, value);
      high = std::max(high, value);
      mean += value / piece.n_corners;
    }
    const auto [early, late] = std::minmax({factors[3] * piece.start, factors[3] * piece.end});
    const double in_space = low == high ? 0 : std::max(high - mean, mean - low);
    return Enclosure::linear(factors[4] + early + low, factors[4] + late + high,
                             piece.is_along_time ? (late - early) / 2 : in_space);
  }
};

struct Term {
  std::function<Enclosure(const Piece&)> over;
  std::optional<LinearForm> form;

  static Term of(const LinearForm& form) {
    return {[form](const Piece& piece) { return form.over(piece); }, form};
  }
  static Term constant(double value) { return of({{0, 0, 0, 0, value}}); }
  bool is_constant() const { return form && form->is_constant(); }
};

std::optional<LinearForm> linear_result(const std::string& name, const std::vector<Term>& terms) {
  if (terms.size() != 2 || !terms[0].form || !terms[1].form) return std::nullopt;
  const std::array<double, 5>& a = terms[0].form->factors;
  const std::array<double, 5>& b = terms[1].form->factors;
  LinearForm result;
  for (std::size_t k = 0; k < a.size(); ++k) {
    result.factors[k] = name == "+"                             ? a[k] + b[k]
                        : name == "-"                           ? a[k] - b[k]
                        : name == "*" && terms[0].is_constant() ? a[4] * b[k]
                        : name == "*" && terms[1].is_constant() ? a[k] * b[4]
                        : name == "/" && terms[1].is_constant() ? a[k] / b[4]
                                                                : NAN;
    if (!std::isfinite(result.factors[k])) return std::nullopt;
  }
  return result;
}

std::optional<Term> applied(const std::string& name, std::vector<Term> terms) {
  if (const std::optional<LinearForm> form = linear_result(name, terms)) return Term::of(*form);
  const EnclosedFunction function = enclosed_function(name);
  if (!function) return std::nullopt;
  // Only the difference of the sides counts, and that may be linear.
  if (name.find_first_of("<>=") != std::string::npos)
    if (const std::optional<LinearForm> form = linear_result("-", terms))
      terms = {Term::of(*form), Term::constant(0)};
  const bool is_constant =
      std::all_of(terms.begin(), terms.end(), [](const Term& t) { return t.is_constant(); });
  // These give a number for NaN, which all others pass on.
  const bool hides_nan = name.find_first_of("<>=&|") != std::string::npos ||
                         starts_with_any(name, {"if", "sign", "min", "max"});
  std::vector<Enclosure> values(terms.size());
  Term result;
  result.over = [function, hides_nan, values,
                 terms = std::move(terms)](const Piece& piece) mutable {
    bool may_be_nan = false;
    for (std::size_t k = 0; k < terms.size(); ++k) {
      values[k] = terms[k].over(piece);
      may_be_nan = may_be_nan || values[k].may_be_nan;
      if (hides_nan && values[k].may_be_nan) values[k] = Enclosure::unknown();
    }
    Enclosure value = function(values);
    value.may_be_nan = value.may_be_nan || (may_be_nan && !hides_nan);
    return value;
  };
  const Enclosure value = is_constant ? result.over({}) : Enclosure::unknown();
  return value.low == value.high ? Term::constant(value.low) : std::move(result);
}

std::optional<Term> variable(const std::string& name, const std::map<std::string, Field>& names) {
  if (const std::size_t axis = std::string("xyzt").find(name);
      name.size() == 1 && axis != std::string::npos) {
    LinearForm form;
    form.factors[axis] = 1;
    return Term::of(form);
  }
  const auto found = names.find(name);
  if (found == names.end()) return std::nullopt;
  const Field& field = found->second;
  if (field.is_constant()) return Term::constant(field({}, 0));
  if (!field.enclosure) return std::nullopt;
  return Term{field.enclosure, std::nullopt};
}

}  // namespace

std::function<Enclosure(const Piece&)> enclosure_of_formula(
    const std::string& formula, const std::map<std::string, Field>& names) {
  // The terms call each other, which takes room on the stack.
  constexpr int most_operations = 2000;
  int n_operations = 0;
  std::vector<Term> stack;
  for (const FormulaStep& step : read_formula(formula)) {
    std::vector<Term> arguments(std::make_move_iterator(stack.end() - step.n_arguments),
                                std::make_move_iterator(stack.end()));
    stack.resize(stack.size() - step.n_arguments);
    std::optional<Term> term = step.name.empty()       ? Term::constant(step.number)
                               : step.n_arguments == 0 ? variable(step.name, names)
                                                       : applied(step.name, std::move(arguments));
    if (!term || (!term->form && step.n_arguments > 0 && ++n_operations > most_operations))
      return nullptr;
    stack.push_back(std::move(*term));
  }
  return stack.empty() ? nullptr : stack[0].over;
}

}  // namespace spoc
