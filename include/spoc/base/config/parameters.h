#pragma once

#include <functional>
#include <limits>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "spoc/base/config/expression.h"

namespace spoc {

/// The numbers that a key accepts. They are finite, unless `high` is not.
struct Range {
  double low = 0;
  bool includes_low = true;
  double high = std::numeric_limits<double>::max();

  static Range at_least(double low) { return {low, true}; }
  static Range above(double low) { return {low, false}; }
  /// For a limit, which may be infinite
  static Range limit() { return {0, false, std::numeric_limits<double>::infinity()}; }
  static Range from_to(double low, double high) { return {low, true, high}; }

  bool contains(double value) const {
    return (includes_low ? value >= low : value > low) && value <= high;
  }
  std::string describe() const;
};

/// One key with its text.
struct Parameter {
  /// Subsections and name, joined by '/'.
  std::string path;
  std::string text;
  /// What would be a right value, such as "a number > 0".
  std::string form;
  std::string meaning;
  /// Where the text was set, such as "file:line"; empty while it is the default.
  std::string place;
  /// Where relative input paths in the text start from.
  std::string folder;
  bool is_input_path = false;
  std::function<void(const Parameter&, const Scope&)> store;
  /// Then each text that looks like a file's name is an input path.
  bool may_be_path = false;

  bool is_set() const { return !place.empty(); }
  /// The NAME of a path such as "Material NAME/Source"
  std::string section_name() const;
  /// "file:line: path = text", the start of any message about this key.
  std::string origin() const;
  [[noreturn]] void reject(const std::string& reason) const;

  double number(const Scope& scope, const Range& range) const;
  int integer(const Scope& scope, const Range& range) const;
  std::size_t choice(const std::vector<std::string>& names) const;
};

/// The table of keys. Each component declares its keys once and binds them to its own variables,
/// which must outlive the table's use; `store_all` checks every text and fills the variables.
class Parameters {
 public:
  using Store = decltype(Parameter::store);
  template <class Value>
  using Choices = std::vector<std::pair<std::string, Value>>;

  Parameters();

  void add(std::string path, std::string text, std::string form, std::string meaning, Store store);

  // For numbers, switches and choices the variable's present value is the default.
  void add(std::string path, double& value, Range range, std::string meaning);
  void add(std::string path, int& value, Range range, std::string meaning);
  void add(std::string path, bool& value, std::string meaning);
  void add(std::string path, Field& value, std::string text, std::string meaning);

  template <class Value>
  void add(std::string path, Value& value, const Choices<Value>& choices, std::string meaning) {
    std::vector<std::string> names;
    std::string text;
    for (const auto& choice : choices) {
      names.push_back(choice.first);
      if (choice.second == value) text = choice.first;
    }
    add(std::move(path), text, describe_choices(names), std::move(meaning),
        [&value, choices, names](const Parameter& key, const Scope&) {
          value = choices[key.choice(names)].second;
        });
  }

  void add_input_path(std::string path, std::filesystem::path& value, std::string meaning);

  /// For the key that was added last.
  void allow_path() { keys_.back().may_be_path = true; }
  /// Lets the keys of "`kind` NAME/" stand under any name. Each name gets copies of them, whose
  /// `store` finds it in the path. If `counts_when_empty`, opening such a subsection sets its first
  /// key to nothing.
  void allow_names(const std::string& kind, bool counts_when_empty = false) {
    named_kinds_.push_back(kind);
    if (counts_when_empty) kinds_that_count_.push_back(kind);
  }
  /// For the message about an unknown key: those who write one of `guesses` mean `path`.
  void add_hint(const std::vector<std::string>& guesses, const std::string& path,
                const std::string& remark = "");

  /// Records a text, with its input paths made absolute from `folder`. Letter case in the path is
  /// free; an unknown key is an InputError.
  void set(const std::string& path, const std::string& text, const std::string& place,
           const std::string& folder = "");
  /// The path of the key that the user means by `path`; if there is none, an InputError that starts
  /// with `place`.
  std::string full_path(const std::string& path, const std::string& place) const;
  /// An InputError unless some key lies in the subsection `path`.
  void open_subsection(const std::string& path, const std::string& place);
  /// The keys whose values `load_file` reads come first.
  void store_all(const decltype(Scope::load_file)& load_file,
                 const std::vector<std::string>& needed_by_files = {}) const;

  const Parameter& operator[](const std::string& path) const;
  const std::vector<Parameter>& keys() const { return keys_; }

  /// The parameter files that were read, includes too.
  std::vector<std::filesystem::path> source_files;
  bool files_set_keys = false;

 private:
  static std::string describe_choices(const std::vector<std::string>& names);

  /// "Material steel/Source" as {"Material NAME/Source", "Material steel"}; any other path as
  /// itself.
  std::pair<std::string, std::string> as_pattern(const std::string& path) const;
  const Parameter* look_up(const std::string& path) const;
  void add_named_section(const std::string& path);

  std::vector<Parameter> keys_;
  /// By path in lower case
  std::map<std::string, std::size_t> positions_;
  std::vector<std::string> named_kinds_;
  std::vector<std::string> kinds_that_count_;
  /// By guessed name: the key's path and a remark.
  std::map<std::string, std::pair<std::string, std::string>> hints_;
};

}  // namespace spoc
