#include "spoc/tasks/plan/study_plan.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "spoc/base/escaping.h"
#include "spoc/base/text.h"
#include "spoc/output/text/study_columns.h"
#include "spoc/tasks/plan/settings.h"
#include "spoc/tasks/plan/time_search.h"
#include "spoc/tasks/plan/weight_search.h"

namespace spoc {
namespace {

constexpr double most_points = 10000;

/// log(first, last, count) and linear(first, last, count); nothing for another text.
std::vector<std::string> expand_range(const std::string& text, const Parameter& key,
                                      const Scope& scope) {
  const std::size_t open = text.find('(');
  const std::string kind = folded(text.substr(0, open));
  if (open == std::string::npos || text.back() != ')' || (kind != "log" && kind != "linear"))
    return {};
  const std::vector<std::string> parts = split(text.substr(open + 1, text.size() - open - 2), ',');
  if (parts.size() == 1) return {};
  if (parts.size() != 3)
    key.reject("a range reads log(first, last, count) or linear(first, last, count)");
  const double first = evaluate_number(parts[0], scope, key.origin());
  const double last = evaluate_number(parts[1], scope, key.origin());
  const double count = evaluate_number(parts[2], scope, key.origin());
  if (!(count >= 2 && count <= most_points) || count != std::floor(count) ||
      (kind == "log" && !(first * last > 0)))
    key.reject("a range needs a whole count from 2 to 10000, and a log range two ends of one sign");
  std::vector<std::string> values;
  for (int k = 0; k < count; ++k) {
    const double share = k / (count - 1);
    values.push_back(fmt::format("{:.12g}", kind == "log" ? first * std::pow(last / first, share)
                                                          : first + (last - first) * share));
  }
  return values;
}

std::vector<std::string> read_values(const std::string& list, const Parameter& key,
                                     const Scope& scope) {
  const std::vector<std::string> items = split(list, ',');
  const bool has_blanks = list.find(", ") != std::string::npos;
  std::vector<std::string> values;
  for (std::size_t k = 0; k < items.size(); ++k) {
    const std::string& item = items[k];
    const bool is_digits =
        !item.empty() && item.find_first_not_of("-0123456789") == std::string::npos;
    if (item.empty() ||
        (is_digits && k + 1 < items.size() &&
         list.find(item + ',' + items[k + 1]) != std::string::npos && (has_blanks || item == "0")))
      key.reject("separate the values by a comma and a blank; decimals take a point");
    const std::vector<std::string> range = expand_range(item, key, scope);
    if (range.empty()) values.push_back(with_absolute_references(unquoted(item), key.folder));
    values.insert(values.end(), range.begin(), range.end());
  }
  if (values.empty()) key.reject("each key needs at least one value");
  return values;
}

std::string swept_path(const std::string& name, const Parameters& parameters, const Scope& scope) {
  const Parameter& key = parameters["Study/Parameter"];
  const std::string constant =
      folded(name).rfind("constants/", 0) == 0 ? trim(name.substr(10)) : name;
  if (scope.constants.count(constant) > 0) return "Constants/" + constant;
  std::string path = parameters.full_path(name, key.origin());
  for (const char* fixed : {"Study/", "Output/", "Checkpoint/"})
    if (path.rfind(fixed, 0) == 0)
      key.reject("the keys of Study, Output and Checkpoint cannot be swept");
  return path;
}

std::vector<std::string> read_columns(const Parameter& key) {
  const std::vector<std::string> known = study_column_names();
  std::vector<std::string> columns;
  for (const std::string& word : split(key.text, ',')) {
    columns.push_back(replaced(folded(word), {{' ', "_"}}));
    if (std::count(known.begin(), known.end(), columns.back()) == 0)
      key.reject(
          fmt::format("there is no column '{}'; swept keys always have one, and the others are: {}",
                      printable(word), join(known)));
  }
  return columns;
}

}  // namespace

bool StudySettings::compares_meshes() const {
  const auto has_norm = [](const std::string& name) {
    return name == "h" || name.find("_h1_") != std::string::npos ||
           name.find("_linf_") != std::string::npos;
  };
  return has_cycles() || std::any_of(columns.begin(), columns.end(), has_norm);
}

void StudySettings::declare(Parameters& parameters) {
  parameters.add("Study/Type", type,
                 {{"single", StudyType::single},
                  {"refinement", StudyType::refinement},
                  {"adaptive", StudyType::adaptive},
                  {"sweep", StudyType::sweep},
                  {"support", StudyType::support},
                  {"misfit", StudyType::misfit},
                  {"time", StudyType::time}},
                 "One solve, a series on uniformly or adaptively refined meshes, a sweep over "
                 "values, a search for the L1 weight that gives a support, one for the sparsest "
                 "answer within a misfit, or one for the shortest Time/End time.");
  parameters.add(
      "Study/Cycles", cycles, Range::from_to(1, 200),
      "The number of meshes in a refinement or adaptive study, starting with Mesh/Refinements.");
  parameters.add("Study/Tolerance", tolerance, Range::from_to(0, 1),
                 "Such a study ends once the estimated relative error of the objective is below "
                 "this; 0 for no such end. Study/Cycles is then a limit only if it is set.");
  parameters.add("Study/Refine", "space", "one of space, time, both",
                 "What each cycle of a refinement study halves.",
                 [this](const Parameter& key, const Scope&) {
                   const std::size_t choice = key.choice({"space", "time", "both"});
                   refines_space = choice != 1;
                   step_factor = choice == 0 ? 1 : 2;
                 });
  parameters.add("Study/Refined fraction", refined_share, Range{0, false, 1},
                 "Of the cells, in each adaptive cycle.");
  parameters.add("Study/Coarsened fraction", coarsened_share, Range::from_to(0, 1),
                 "Of the cells, in each adaptive cycle.");
  const auto keep_text = [](const Parameter&, const Scope&) {};
  parameters.add("Study/Parameter", "", "keys or constants, separated by ';'",
                 "What a sweep varies, such as Objective/L1 weight.", keep_text);
  parameters.add("Study/Values", "", "a list for each key, separated by ';'",
                 "Such as '1e-3, 1e-2', log(first, last, count) or linear(first, last, count). All "
                 "combinations are run. "
                 "Put a value that has a comma or semicolon in quotation marks.",
                 keep_text);
  parameters.add("Study/Columns", "", "names of columns of study.csv, separated by commas",
                 "What the table shows on the screen, in the report and in study.tex, such as 'h, "
                 "state_h1_error, state_h1_order'; nothing for the usual ones.",
                 [this](const Parameter& key, const Scope&) { columns = read_columns(key); });
  parameters.add("Study/Warm start", warm_starts,
                 "Let a step start from the last one's solution. Turn it off to compare methods.");
  parameters.add("Study/Groups", "auto", "auto or a whole number >= 1",
                 "So many groups of ranks solve the steps of a sweep side by side. auto forms them "
                 "where one step is too small for all ranks.",
                 [this](const Parameter& key, const Scope& scope) {
                   n_groups.reset();
                   if (folded(key.text) != "auto")
                     n_groups = key.integer(scope, Range::at_least(1));
                 });
  parameters.add("Study/Support fraction", support_fraction, Range{0, false, 1},
                 "The share of the domain on which a support study wants control.");
  parameters.add("Study/Misfit", misfit, Range::at_least(0),
                 "The root mean square of y - y_d that a misfit or time study allows, in the unit "
                 "of the state; "
                 "with Tracking = peak or highest, that term. With cases, the worst one counts.");
}

void StudySettings::complete(const Parameters& parameters, const ProblemSettings& problem) {
  const int time_steps = problem.time.steps;
  if (type == StudyType::time) {
    if (parameters["Study/Misfit"].is_set() && problem.tracking == Tracking::none)
      parameters["Study/Misfit"].reject("it needs a desired state or sensors");
    if (misfit == 0 && problem.state_bounds.are_absent())
      parameters["Study/Type"].reject("it needs Study/Misfit > 0, or bounds on the state");
  }
  if (type == StudyType::refinement && step_factor > 1 && time_steps == 0)
    parameters["Study/Refine"].reject("it needs Time/Steps > 0");
  if (type == StudyType::misfit && misfit == 0)
    parameters["Study/Type"].reject("it needs Study/Misfit > 0");
  if (has_cycles() && tolerance > 0 && time_steps > 0 && !parameters["Study/Cycles"].is_set() &&
      (type == StudyType::adaptive || !refines_space || step_factor == 1))
    parameters["Study/Tolerance"].reject(
        "in time it needs Study/Refine = both, or a limit in Study/Cycles");
  if (tolerance > 0 && !parameters["Study/Cycles"].is_set()) cycles = 200;
  swept_keys.clear();
  if (type != StudyType::sweep) return;
  const Parameter& values = parameters["Study/Values"];
  const std::vector<std::string> names = split(parameters["Study/Parameter"].text, ';');
  const std::vector<std::string> lists = split(values.text, ';');
  if (names.empty() || lists.empty())
    parameters["Study/Type"].reject("it needs Study/Parameter and Study/Values");
  if (names.size() != lists.size())
    values.reject(
        fmt::format("there are {} lists for {} keys; commas separate values, and ';' the lists",
                    lists.size(), names.size()));
  const Scope scope{parse_constants(parameters["Constants"].text, parameters["Constants"].origin()),
                    {}};
  double count = 1;
  for (std::size_t k = 0; k < names.size(); ++k) {
    SweptKey key{swept_path(names[k], parameters, scope), read_values(lists[k], values, scope)};
    if (parameters[key.path.rfind("Constants/", 0) == 0 ? "Constants" : key.path].is_input_path)
      for (std::string& value : key.values) value = absolute_path(value, values.folder);
    count *= static_cast<double>(key.values.size());
    swept_keys.push_back(std::move(key));
  }
  if (count > most_points) values.reject("a sweep can have at most 10000 points");
}

StudyPlan::StudyPlan(const Settings& settings) : settings_(settings), study_(settings.study) {}

std::optional<Assignments> StudyPlan::step(std::size_t index) const {
  Assignments assignments;
  if (study_.type == StudyType::sweep) {
    for (auto key = study_.swept_keys.rbegin(); key != study_.swept_keys.rend();
         index /= key++->values.size())
      assignments.insert(assignments.begin(), {key->path, key->values[index % key->values.size()]});
    return index == 0 ? std::optional(assignments) : std::nullopt;
  }

  if (index >= static_cast<std::size_t>(study_.has_cycles() ? study_.cycles : 1))
    return std::nullopt;
  if (study_.type != StudyType::refinement) return assignments;
  if (study_.refines_space)
    assignments.emplace_back("Mesh/Refinements",
                             std::to_string(settings_.problem.mesh.refinements + index));
  if (study_.step_factor > 1)
    assignments.emplace_back(
        "Time/Steps",
        fmt::format("{:.0f}", settings_.problem.time.steps * std::pow(study_.step_factor, index)));
  return assignments;
}

bool StudyPlan::meets_tolerance(const RunRecord& record) const {
  const auto& error = record.findings.discretization_error;
  if (!study_.has_cycles() || study_.tolerance == 0 || !error) return false;
  return error->total().objective <= study_.tolerance * std::abs(record.figures.objective);
}

std::optional<Assignments> StudyPlan::next(const std::vector<RunRecord>& done) const {
  if (!done.empty() && meets_tolerance(done.back())) return std::nullopt;
  if (study_.type == StudyType::time) {
    const std::optional<double> time =
        done.empty() ? settings_.problem.time.end_time : next_end_time(done, study_.misfit);
    if (!time) return std::nullopt;
    return Assignments{{"Time/End time", fmt::format("{:.7g}", *time)}};
  }
  if (!study_.is_weight_search()) return step(done.size());
  if (settings_.actuators.is_active()) {
    const std::optional<int> count =
        next_count_for_misfit(done, study_.misfit, settings_.actuators.count);
    return count ? std::optional(Assignments{{"Actuators/Count", std::to_string(*count)}})
                 : std::nullopt;
  }
  const char* const path = "Objective/L1 weight";
  if (done.empty()) return Assignments{{path, settings_.parameters[path].text}};
  if (done.back().status != Status::converged) return std::nullopt;
  const std::optional<double> weight = study_.type == StudyType::support
                                           ? next_weight_for_support(done, study_.support_fraction)
                                           : next_weight_for_misfit(done, study_.misfit);
  if (!weight) return std::nullopt;
  return Assignments{{path, fmt::format("{:.7g}", *weight)}};
}

std::string StudyPlan::shortfall(const std::vector<RunRecord>& done) const {
  const RunRecord& last = done.back();
  if (study_.has_cycles() && study_.tolerance > 0 && !meets_tolerance(last))
    return fmt::format(
        "the estimated error of the objective is not below Study/Tolerance = {:g}; allow more "
        "Study/Cycles{}",
        study_.tolerance, last.time_steps > 0 ? ", or more steps" : "");
  if (study_.type == StudyType::support && !has_support(last, study_.support_fraction))
    return fmt::format(
        "no L1 weight was found that gives a support of {:g}; the last one tried gives {:.4g}{}",
        study_.support_fraction, last.figures.support,
        done[0].l1_threshold
            ? ", and a finer mesh may help"
            : "; the search needs bounds that allow 0, no state bounds and the lumped L1 term");
  if (study_.type == StudyType::time && !next(done)) return shortfall_in_time(done, study_.misfit);
  if (study_.type == StudyType::misfit && !(judged_misfit(last) <= study_.misfit))
    return fmt::format(
        "a misfit of {:g} cannot be reached: the least is {:.4g}; allow wider bounds, more places "
        "for the control or a smaller L2 weight",
        study_.misfit, judged_misfit(last));
  return "";
}

}  // namespace spoc
