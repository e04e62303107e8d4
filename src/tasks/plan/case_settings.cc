#include "spoc/tasks/plan/case_settings.h"

#include <fmt/format.h>

#include <set>

#include "spoc/base/error.h"
#include "spoc/base/text.h"
#include "spoc/physics/tables/column_units.h"
#include "spoc/physics/tables/table.h"

namespace spoc {
namespace {

constexpr const char* constant_prefix = "Constants/";
constexpr std::size_t most_scenarios = 500;

/// From "name=value, ...". A value may use the file's constants, as the values before it have left
/// them.
Assignments read_constants(const std::string& text, const Parameter& key, std::string definitions,
                           Scope scope) {
  Assignments constants;
  for (const std::string& part : split(text, ',')) {
    const std::size_t equals = part.find('=');
    const std::string name = trim(part.substr(0, equals));
    if (equals == std::string::npos || scope.constants.count(name) == 0)
      key.reject("'" + printable(part) +
                 "' must read name=value, for a name in Constants (decimals take a point)");
    const std::string given = trim(part.substr(equals + 1));
    if (!parse_number(given)) scope.constants = parse_constants(definitions, key.origin());
    const std::string value = parse_number(given)
                                  ? given
                                  : fmt::format("{}", evaluate_number(given, scope, key.origin()));
    definitions = with_constant(definitions, name, value);
    constants.emplace_back(constant_prefix + name, value);
  }
  return constants;
}

/// The constant that a column stands for: by its own spelling, or else in any letter case.
std::optional<std::string> constant_of(const Heading& heading,
                                       const std::map<std::string, double>& constants) {
  if (constants.count(heading.spelling) > 0) return heading.spelling;
  std::optional<std::string> found;
  for (const auto& entry : constants)
    if (folded(entry.first) == heading.name && std::exchange(found, entry.first))
      return std::nullopt;
  return found;
}

class CaseTable {
 public:
  CaseTable(const Communicator& comm, const std::string& path,
            const std::map<std::string, double>& constants, const Units& units)
      : path_(printable(path)),
        table_(Table::read_named(comm, path, "table of cases", names_of(constants))) {
    convert_columns(units, table_);
    std::vector<Heading> in_use;
    for (int c = 0; c < static_cast<int>(table_.headings.size()); ++c) {
      const Heading& heading = table_.headings[c];
      const std::optional<std::string> constant = constant_of(heading, constants);
      if (heading.name == "name" || heading.name == "case") {
        name_column_ = c;
      } else if (constant || heading.name == "weight") {
        if (!columns_.emplace(constant.value_or(""), c).second)
          throw InputError(
              fmt::format("{}: two columns stand for '{}'", path_, printable(heading.spelling)));
        in_use.push_back(heading);
      } else if (table_.has_numbers(c) && !heading.name.empty()) {
        throw InputError(
            fmt::format("{}: the column '{}' is no name in Constants, nor weight or name", path_,
                        printable(heading.spelling)));
      } else if (!heading.name.empty()) {
        table_.remarks.note(
            fmt::format("in {}, the column '{}' holds no numbers and is passed over", path_,
                        printable(heading.spelling)));
      }
    }
    if (table_.lines.empty()) throw InputError(path_ + ": there is no row below the header");
    remark_on_units(in_use, path, table_.remarks);
  }

  const Remarks& remarks() const { return table_.remarks; }

  /// An empty cell keeps the file's value.
  void add_to(std::vector<CaseSpec>& list) const {
    for (std::size_t row = 0; row < table_.lines.size(); ++row) {
      CaseSpec spec{
          table_.text(name_column_, row), 1, {}, fmt::format("{}:{}", path_, table_.lines[row])};
      if (spec.name.empty()) spec.name = std::to_string(list.size() + 1);
      for (const auto& [constant, column] : columns_) {
        const double value = table_.columns[column][row];
        if (const std::string text = table_.text(column, row); !text.empty())
          throw InputError(fmt::format("{}: '{}' in column {} is no number", spec.origin,
                                       printable(text), column + 1));
        if (std::isnan(value)) continue;
        if (constant.empty())
          spec.weight = value;
        else
          spec.constants.emplace_back(constant_prefix + constant, fmt::format("{}", value));
      }
      if (!(spec.weight > 0 && spec.weight < HUGE_VAL))
        throw InputError(spec.origin + ": the weight must be a finite number > 0");
      list.push_back(std::move(spec));
    }
  }

 private:
  static std::vector<std::string> names_of(const std::map<std::string, double>& constants) {
    std::vector<std::string> names{"name", "weight"};
    for (const auto& entry : constants) names.push_back(folded(entry.first));
    return names;
  }

  std::string path_;
  Table table_;
  int name_column_ = -1;
  /// By constant; the weight has the empty name.
  std::map<std::string, int> columns_;
};

}  // namespace

std::string with_constant(const std::string& definitions, const std::string& name,
                          const std::string& value) {
  std::vector<std::string> parts = split(definitions, ',');
  for (std::string& part : parts)
    if (trim(part.substr(0, part.find('='))) == name) part = join({name, value}, "=");
  return join(parts);
}

void CaseSettings::declare(Parameters& parameters) {
  parameters.add(
      "Risk/Scenarios", "", "'name=value, ...; name=value, ...'",
      "Equally likely values of your constants, as a short form of the cases.",
      [this, &parameters](const Parameter& key, const Scope& scope) {
        for (const std::string& text : split(key.text, ';'))
          if (!text.empty())
            scenarios_.push_back({std::to_string(scenarios_.size() + 1), 1,
                                  read_constants(text, key, parameters["Constants"].text, scope),
                                  key.origin()});
      });
  parameters.allow_names("Case", true);
  // The listing of all keys has a subsection "Case NAME", which is no case as it stands.
  const auto is_idle = [&parameters](const Parameter& key) {
    return key.section_name() == "NAME" && parameters["Case NAME/Constants"].text.empty();
  };
  parameters.add(
      "Case NAME/Constants", "", "name=value, ...",
      "Makes NAME an operating case, with these values in place of the file's. One "
      "density, or one choice of actuators, serves all cases.",
      [this, &parameters, is_idle](const Parameter& key, const Scope& scope) {
        if (is_idle(key)) return;
        const Parameter& weight = parameters[key.path.substr(0, key.path.rfind('/')) + "/Weight"];
        sections_.push_back({key.section_name(), 1,
                             read_constants(key.text, key, parameters["Constants"].text, scope),
                             (key.is_set() ? key : weight).origin()});
      });
  parameters.add("Case NAME/Weight", "1", "a number > 0", "The factor on this case's objective.",
                 [this, is_idle](const Parameter& key, const Scope& scope) {
                   if (!is_idle(key) && !key.text.empty())
                     sections_.back().weight = key.number(scope, Range::above(0));
                 });
  parameters.add_input_path("Cases/Table", table_,
                            "Further cases, a row for each, with a column for each constant that "
                            "changes, and optionally weight and name.");
}

Remarks CaseSettings::read(const Communicator& comm, const Parameters& parameters,
                           const Units& units, bool has_risk_measure) {
  if (member) return {};
  Remarks remarks;
  list = sections_;
  if (const Parameter& key = parameters["Cases/Table"]; !table_.empty()) {
    try {
      const CaseTable table(comm, table_, parse_constants(parameters["Constants"].text, ""), units);
      table.add_to(list);
      remarks = table.remarks();
    } catch (const InputError& error) {
      throw InputError(fmt::format("{}: {}: {}", key.place, key.path, error.what()));
    }
  }
  std::set<std::string> names;
  for (const CaseSpec& spec : list)
    if (!names.insert(spec.name).second)
      throw InputError(
          fmt::format("{}: two cases have the name '{}'", spec.origin, printable(spec.name)));
  if (!has_risk_measure) return remarks;
  const Parameter& key = parameters["Risk/Scenarios"];
  if (!list.empty() && !scenarios_.empty())
    key.reject("the cases are the scenarios already; give one or the other");
  if (list.empty()) list = scenarios_;
  if (list.empty() || list.size() > most_scenarios)
    key.reject(
        fmt::format("a risk measure needs from 1 to {} scenarios, or cases", most_scenarios));
  return remarks;
}

}  // namespace spoc
