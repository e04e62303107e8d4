// muparser computes in double precision alone, so the formula is read a second time here.
#include "spoc/base/config/formula_enclosure.h"

#include <algorithm>
#include <cctype>
#include <charconv>
#include <optional>

#include "spoc/base/config/enclosed_functions.h"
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

/// By recursive descent, with muparser's order of operators.
class FormulaReader {
 public:
  FormulaReader(const std::string& formula, const std::map<std::string, Field>& names)
      : text_(formula), names_(names) {}

  std::function<Enclosure(const Piece&)> read() {
    const Term term = conditional();
    skip_blanks();
    return has_failed_ || position_ < text_.size() ? nullptr : term.over;
  }

 private:
  /// A limit for the stack, both here and when the terms are called
  static constexpr int most_depth = 2000;

  Term fail() {
    has_failed_ = true;
    position_ = text_.size();
    return Term::constant(0);
  }

  void skip_blanks() {
    position_ = std::min(text_.find_first_not_of(" \t\r\n", position_), text_.size());
  }

  bool takes(const std::string& symbol) {
    skip_blanks();
    if (text_.compare(position_, symbol.size(), symbol) != 0) return false;
    position_ += symbol.size();
    return true;
  }

  Term applied(const std::string& name, std::vector<Term> terms) {
    if (const std::optional<LinearForm> form = linear_result(name, terms)) return Term::of(*form);
    const EnclosedFunction function = enclosed_function(name);
    if (!function || ++n_operations_ > most_depth) return fail();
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

  Term applied(const std::string& name, Term a, Term b) {
    std::vector<Term> terms;
    terms.push_back(std::move(a));
    terms.push_back(std::move(b));
    return applied(name, std::move(terms));
  }

  Term conditional() {
    if (++n_levels_ > most_depth) return fail();
    Term test = chain(0);
    if (!takes("?")) return test;
    std::vector<Term> terms;
    terms.push_back(std::move(test));
    terms.push_back(conditional());
    terms.push_back(takes(":") ? conditional() : fail());
    return applied("if", std::move(terms));
  }

  /// Operators of one rank, from left to right
  Term chain(std::size_t rank) {
    static const std::vector<std::vector<std::string>> ranks{
        {"||"}, {"&&"}, {"<=", ">=", "==", "!=", "<", ">"}, {"+", "-"}, {"*", "/"}};
    if (rank == ranks.size()) return signed_power();
    Term term = chain(rank + 1);
    for (;;) {
      const auto symbol = std::find_if(ranks[rank].begin(), ranks[rank].end(),
                                       [&](const std::string& s) { return takes(s); });
      if (symbol == ranks[rank].end()) return term;
      term = applied(*symbol, std::move(term), chain(rank + 1));
    }
  }

  Term signed_power() {
    if (takes("-")) return applied("-", Term::constant(0), signed_power());
    takes("+");
    Term base = operand();
    return takes("^") ? applied("^", std::move(base), signed_power()) : std::move(base);
  }

  Term operand() {
    if (takes("(")) {
      Term inner = conditional();
      return takes(")") ? std::move(inner) : fail();
    }
    const char* const start = text_.data() + position_;
    if (double value = 0; std::isdigit(static_cast<unsigned char>(*start)) != 0 || *start == '.') {
      const auto [end, error] = std::from_chars(start, text_.data() + text_.size(), value);
      position_ += end - start;
      return error == std::errc() ? Term::constant(value) : fail();
    }
    std::string name;
    while (std::isalnum(static_cast<unsigned char>(text_[position_])) != 0 ||
           text_[position_] == '_')
      name += text_[position_++];
    if (!takes("(")) return variable(name);
    std::vector<Term> arguments;
    do {
      arguments.push_back(conditional());
    } while (takes(","));
    return takes(")") ? applied(name, std::move(arguments)) : fail();
  }

  Term variable(const std::string& name) {
    if (const std::size_t axis = std::string("xyzt").find(name);
        name.size() == 1 && axis != std::string::npos) {
      LinearForm form;
      form.factors[axis] = 1;
      return Term::of(form);
    }
    const auto found = names_.find(name);
    if (found == names_.end()) return fail();
    const Field& field = found->second;
    if (field.is_constant()) return Term::constant(field({}, 0));
    return field.enclosure ? Term{field.enclosure, std::nullopt} : fail();
  }

  const std::string& text_;
  const std::map<std::string, Field>& names_;
  std::size_t position_ = 0;
  int n_levels_ = 0;
  int n_operations_ = 0;
  bool has_failed_ = false;
};

}  // namespace

std::function<Enclosure(const Piece&)> enclosure_of_formula(
    const std::string& formula, const std::map<std::string, Field>& names) {
  return FormulaReader(formula, names).read();
}

}  // namespace spoc
