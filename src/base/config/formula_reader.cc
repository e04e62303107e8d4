#include "spoc/base/config/formula_reader.h"

#include <algorithm>
#include <charconv>

namespace spoc {
namespace {

/// By recursive descent, with muparser's order of operators.
class FormulaReader {
 public:
  explicit FormulaReader(const std::string& formula) : text_(formula) {}

  std::vector<FormulaStep> read() {
    conditional();
    skip_blanks();
    if (has_failed_ || position_ < text_.size()) steps_.clear();
    return std::move(steps_);
  }

 private:
  /// A limit for the stack
  static constexpr int most_levels = 2000;

  void fail() {
    has_failed_ = true;
    position_ = text_.size();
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

  void expect(const std::string& symbol) {
    if (!takes(symbol)) fail();
  }

  void conditional() {
    if (++n_levels_ > most_levels) return fail();
    chain(0);
    if (!takes("?")) return;
    conditional();
    expect(":");
    conditional();
    steps_.push_back({"if", 3});
  }

  /// Operators of one rank, from left to right
  void chain(std::size_t rank) {
    static const std::vector<std::vector<std::string>> ranks{
        {"||"}, {"&&"}, {"<=", ">=", "==", "!=", "<", ">"}, {"+", "-"}, {"*", "/"}};
    if (rank == ranks.size()) return signed_power();
    chain(rank + 1);
    for (;;) {
      const auto symbol = std::find_if(ranks[rank].begin(), ranks[rank].end(),
                                       [&](const std::string& s) { return takes(s); });
      if (symbol == ranks[rank].end()) return;
      chain(rank + 1);
      steps_.push_back({*symbol, 2});
    }
  }

  void signed_power() {
    if (takes("-")) {
      steps_.emplace_back();
      signed_power();
      return steps_.push_back({"-", 2});
    }
    takes("+");
    operand();
    if (!takes("^")) return;
    signed_power();
    steps_.push_back({"^", 2});
  }

  void operand() {
    if (takes("(")) {
      conditional();
      return expect(")");
    }
    const char* const start = text_.data() + position_;
    FormulaStep step;
    if (std::isdigit(static_cast<unsigned char>(*start)) != 0 || *start == '.') {
      const auto [end, error] = std::from_chars(start, text_.data() + text_.size(), step.number);
      position_ += end - start;
      return error == std::errc() ? steps_.push_back(step) : fail();
    }
    while (std::isalnum(static_cast<unsigned char>(text_[position_])) != 0 ||
           text_[position_] == '_')
      step.name += text_[position_++];
    if (step.name.empty()) return fail();
    if (takes("(")) {
      do {
        conditional();
        ++step.n_arguments;
      } while (takes(","));
      expect(")");
    }
    steps_.push_back(step);
  }

  const std::string& text_;
  std::vector<FormulaStep> steps_;
  std::size_t position_ = 0;
  int n_levels_ = 0;
  bool has_failed_ = false;
};

}  // namespace

std::vector<FormulaStep> read_formula(const std::string& formula) {
  return FormulaReader(formula).read();
}

}  // namespace spoc
